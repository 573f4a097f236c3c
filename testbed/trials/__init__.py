"""Many seeded trials: the workers that run them, and the statistics over them."""
