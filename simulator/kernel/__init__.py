"""The compiled walkers."""
