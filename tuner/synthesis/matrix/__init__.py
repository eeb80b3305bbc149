"""Generalised Chebyshev coupling matrices, from a specification with technology = "matrix"."""
