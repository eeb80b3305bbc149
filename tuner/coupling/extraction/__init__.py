"""A coupled-resonator filter's coupling matrix, from its measurement alone.

The stages: passband → transversal_fit (vector_fit, first_guess, least_squares) → order → folded_fit →
stopband_weights → pruning → topology_fit. With a target: targets → comparison → mask_causes.
"""
