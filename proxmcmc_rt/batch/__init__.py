"""Many regions in one run."""
