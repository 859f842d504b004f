"""From a weighted sample to P(k), its intervals, the network's size and a verdict."""
