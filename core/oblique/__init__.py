"""Wall corners and heights from oblique images (Zhuo et al. 2018)."""
