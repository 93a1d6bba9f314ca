"""Counts to a problem."""
