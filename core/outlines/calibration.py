"""The weights of the proposals' confidence. `make fit` writes this file."""

PROPOSAL_WEIGHTS = {
    "new": {
        "constant": -0.831,
        "log_odds": 2.207,
        "log_area": -0.048,
        "is_learned": -2.983,
        "fit": 0.612,
        "support": 0.232,
        "has_heights": -1.898,
    },
    "gone": {
        "constant": 1.192,
        "log_odds": -0.365,
        "log_area": 0.12,
        "is_learned": 1.192,
        "support": -2.481,
        "has_heights": -0.166,
    },
    "wing": {
        "constant": -1.587,
        "log_odds": 0.406,
        "log_area": 0.385,
        "is_learned": -1.587,
        "fit": 2.407,
        "support": 2.039,
        "has_heights": -1.116,
    },
    "walls": {"constant": 2.404, "log_gain": 0.683, "log_spread": 0.41, "log_odds": 0.028},
}
