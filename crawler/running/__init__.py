"""Connecting an expedition to an oracle and to the store."""
