"""A table to records: which cells hold the dates, the regions and the counts."""
