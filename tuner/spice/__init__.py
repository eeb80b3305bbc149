"""SPICE netlists and LTspice schematics, read into the tables of a design file."""

from tuner.spice.reading import read_circuit, read_subcircuit

__all__ = ["read_circuit", "read_subcircuit"]
