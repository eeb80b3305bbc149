"""From a SPICE netlist or an LTspice schematic to a design."""
