"""Training the fitter: simulated towns, spoilt outlines, and the training itself."""
