"""A problem and a start to draws."""
