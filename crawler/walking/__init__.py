"""Rules, walkers, strategies, the expedition and the crawled graph. Nothing here does I/O."""
