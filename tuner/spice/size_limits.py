"""The most that one import takes on. Each limit is far above any filter, and keeps a wrong file from taking long."""

MAX_BYTES = 5_000_000  # of a file together with all that it includes
MAX_INCLUDES = 200
MAX_STATEMENT_LENGTH = 20_000
MAX_NESTING = 16  # of .include files, and of subcircuits
MAX_EXPRESSION_DEPTH = 100  # brackets and operators, through the parameters and functions that they use
MAX_EXPRESSION_STEPS = 300_000  # in the whole circuit
MAX_PARTS = 2000  # with subcircuits expanded
MAX_EXPANDED_WORDS = 500_000
MAX_DRAWN_ITEMS = 20_000  # wires, flags and symbols of a schematic
MAX_PORTS = 8
MAX_FAULTS = 100
