"""Writing what a review comes to, in each format."""
