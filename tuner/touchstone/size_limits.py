"""How large a measurement's file may be. The longest sweep of an analyser is about 100 000 points and 20 MB."""

MAX_BYTES = 64_000_000
MAX_POINTS = 250_000
MAX_PORTS = 64
MAX_NUMBERS = 5_000_000
MAX_LINES = 1_500_000
MAX_LINE_LENGTH = 250_000
MAX_COLUMNS = 200
MAX_TABLES = 64
MAX_TEXT_LINES = 2000
MAX_JOINED = 64
