"""Draws to summaries, diagnostics and saved files."""
