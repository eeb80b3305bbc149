"""The figures of a designed coupling matrix."""

from tuner.report.figures import Figure
from tuner.synthesis.matrix.result import MatrixDesign


def coupling_sketch(result: MatrixDesign) -> list[str]:
    """Which resonators are coupled, for the terminal."""
    return []


def matrix_figures(result: MatrixDesign, responses: list[Figure]) -> list[Figure]:
    return responses
