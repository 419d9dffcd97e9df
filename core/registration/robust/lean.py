def lean_warnings(x):
    return []


def visible_leans(f, t):
    return 0 * t
