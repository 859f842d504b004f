"""Many runs on a graph in memory: `simulate`, `sweep` and `compare`."""
