"""Boards: their geometry, the lines and junctions on them, their cases and their layout files."""
