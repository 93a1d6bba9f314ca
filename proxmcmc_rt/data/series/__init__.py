"""Records to one row a day."""
