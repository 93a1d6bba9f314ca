"""The cost of reading the Johns Hopkins global file, and how it grows with the file."""
