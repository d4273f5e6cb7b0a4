"""Forward models: the H of y = Hx + noise, and the PSFs that define them."""
