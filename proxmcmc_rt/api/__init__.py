"""The public functions: wiring, with no mathematics."""
