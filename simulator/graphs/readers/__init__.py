"""Readers of graph files. They take the structure and pass over attributes."""
