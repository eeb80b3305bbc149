"""What `synthesize` returns for a coupling matrix."""

from tuner.synthesis.designed_filter import DesignedFilter


class MatrixDesign(DesignedFilter):
    """A coupling matrix, and its circuit."""
