"""The methods of He et al. and of Bulatov, each with its own energy and search."""
