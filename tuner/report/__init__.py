"""Plots, the HTML page, and exported files."""
