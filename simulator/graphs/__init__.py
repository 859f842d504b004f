"""Graphs in memory: readers, generators, theory and their oracle."""
