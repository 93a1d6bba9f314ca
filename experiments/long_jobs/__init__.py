"""What the estimate command costs, and what it survives."""
