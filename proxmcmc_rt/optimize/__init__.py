"""A problem to its minimiser."""
