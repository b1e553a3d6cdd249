"""Trying a cluster out before a sweep depends on it."""
