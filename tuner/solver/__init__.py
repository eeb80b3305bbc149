"""A design's S-parameters and their derivatives. The only Numba code."""
