"""Results to figures, maps and reports."""
