"""Files to daily counts."""
