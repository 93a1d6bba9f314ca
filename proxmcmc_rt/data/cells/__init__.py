"""What the text of a cell means: a heading, a number or a date."""
