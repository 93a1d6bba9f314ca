"""A path, a URL or a stream to a table of text cells."""
