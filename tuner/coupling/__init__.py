"""Coupling matrices: their topologies, rotations, equivalent circuits, and extraction from a measurement."""
