"""Every tuned value of the method, with its unit and its reason. calibration.py has what `make fit` fits."""

ROUNDS = 8  # of each iteration to a maximum or a fixed point; more move no figure

# The whole layer
LAYER_REACH_M = 100.0  # a wrong datum is often tens of metres
LAYER_SITES = 64  # that are searched so far; a fifth of the layer then still has about a dozen
SITE_WIDTH_M = 30.0  # over this width, a turn of five degrees is still nearly a shift
SITE_PEAKS = 3  # of each site's likelihood, from which turns and scales are proposed
SITE_TEMPERING = 0.7  # of the log odds of a few walls alone. The cues were fitted to exact outlines
PLATEAUS = (0.0, 0.15, 0.3)  # that are tried, below a site's highest log odds, as shares of their range
DECISIVE_MARGIN = 50.0  # log odds, from which no further plateau is tried
MOST_LAYER_TURN_DEG = 8.0  # with more, a site's walls no longer match unless they are turned too
MOST_SCALE_ERROR = 0.05  # likewise
LAYER_SPREADS_M = (1.2, 4.0)  # of blocks around their layer's pose: from one source, or scattered
TOWN_SPREAD_M = 20.0  # likewise of footprints that merely lie over the same town
SURPRISE = 9.0  # log odds against a far offset, and against a turn or scale, since there are so many
MOST_OFFSETS = 4  # in one layer, as in a mosaic of four tiles
COMFORTABLE_SHARE = 0.75  # of a limit. A layer that is further off leaves its blocks too little room

# The likelihood of a shift
LUCK = 0.43  # of the support that chance can give: this much speaks neither for a wall nor against
HOUSE_SIDES = 4  # up to this many sides of a block each count in full
COUNT_EXPONENT = 0.4  # more sides err together, so each counts for less by this power of their number
LOOSE_SHARE = 0.36  # of sides, that are drawn loosely
LOOSE_SPREAD_M = 0.7  # of such a side from its wall
HIDDEN_SHARE = 0.1  # of sides, that show nowhere in the raster
ABSENT_SHARE = 0.15  # of footprints, whose building the raster does not show
TEMPERINGS = {1.0: 0.0, 0.7: -1.5, 0.5: -3.0}  # exponents of the likelihood, each with its log prior
TURN_STEP_M = 0.8  # between the angles that are tried, at a block's farthest corner
MAX_TURN_STEPS = 8  # each way, which bounds the time of a very large block
MIN_SEEN_SHARE = 0.1  # of a block's walls; with less on data, the raster says nothing of it
LOCAL_M = 8.0  # the walls within about this distance speak for one building of a larger block

# The prior
NEIGHBOURS = 25  # in a block's neighbourhood
NEIGHBOURHOOD_M = 60.0  # a neighbour this far away has half a say
CHAIN_DECAY = 0.85  # of a block's say in a chain, with each further link
SPREADS_M = (0.0, 0.25, 0.5, 1.0, 2.0)  # of a block's shift around the one that others predict
TURN_SPREADS = (0.0, 0.27, 0.7)  # likewise of its turn, as shares of the maximum rotation
ALIKE_M = 1.0  # two coarse shifts of the same error differ by about this much
DISSENT_SHARE = 0.25  # of voting neighbours that stay as they are, and likewise that go anywhere
STAYING_VOTES = 3.0  # the district's share of staying blocks counts as this many neighbours
KIND_COUNT = 0.05  # imagined blocks of each kind, which keep a small scene from proving too much
POOLED_COUNT = 10.0  # imagined blocks like the whole district's, among those with a chain and those without
TOGETHER_COUNT = 3.0  # imagined blocks without an error of their own, so that noise is not followed
STRAY_EXPONENT = 1.5  # of the share that goes anywhere: where most agree, a stray has often found a decoy

# A further source
MIN_PAIRS = 3  # blocks that two sources both show; fewer say nothing of how they agree
CLEAR_ODDS = 20.0  # of a building that only the further source shows, for that source to lead it

# Edges
FIRST_SPREAD_M = 0.6  # of edges around their sides, before any evidence: between lidar's and stereo's
FIRST_WRONG_SHARE = 0.15  # of sides, whose edge is missing or anywhere, likewise
PRIOR_SIDES = 4.0  # imagined sides that keep to those first guesses
SAMPLE_SIDES = 1500  # more would fix the distribution of edges no better
MOST_SWING_M = 1.5  # of a block's farthest corner, under the widest turn that is measured
MOST_TURN_DEG = 3.6  # a little beyond the usual maximum rotation, so that a peak there can be fitted

# The measurement of a pose
COARSE_WEIGHT = 0.45  # the coarse likelihood reads the same walls with other cues, so it counts for less
NOISE_PER_WIDTH = 0.55  # a raster misplaces an edge by at most this share of how wide it shows edges
PIXEL_NOISE_M = 0.15  # of the noise at one edge, the part that averages out over a block
TURN_NOISE_SHARE = 0.6  # of a block's noise, by which that also swings its farthest corner
TURN_SHARPNESS = 2.0  # the slope of an edge is surer than its place, which eaves and drawing move
STRAY_TURN_DENSITY = 1e-3  # per degree, so that one wild turn decides nothing

# The fitter
CARELESS_WEIGHT = 4.0  # of the variance of the outlines' sides, in that of a pose that follows one of them
LOOSE_POSE_M = 0.3  # the fitter cannot better a pose that is surer than this, and is not asked

# The proposed pose
LEAST_MOVE_M = 0.15  # of any corner. Less is within what eaves and pixels account for
HOPELESS = 0.1  # a block does not move to a place that is not even this likely
SAME_ROOF_SHARE = 0.2  # of the smaller block; outlines that are merely too wide overlap by less
SAME_ROOF_PENALTY = 70.0  # log odds against a block that lies wholly on another; more than a roof gives
CONSTRAINT_ROUNDS = 3  # since a block that gives way may meet a third one
MOST_PUSH = 2.0  # a block is pushed out of an overlap by at most this many times its own doubt
LEAST_PUSH_M = 0.3  # but any block may be pushed this far

# Flags and confidence
MISSING_PRESENCE = 0.65  # bare ground takes the chance of a building no lower than about this
MIN_WALL_M = 6.0  # with less outer wall than this in view, a building is judged with its block
FREEDOM = 4.0  # of the Student distribution: large errors are far commoner than a normal one allows
LOST_M = 6.0  # the scale of the error of a block that follows nothing, or is on the wrong roof
MOST_CONFIDENCE = 0.99  # a footprint can always be of another building than the one it fits
