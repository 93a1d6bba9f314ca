"""Files to the borders between regions, and to their outlines."""
