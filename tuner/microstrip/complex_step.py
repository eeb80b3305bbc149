"""Exact derivatives of the models, by the complex step: f(x + jε) = f(x) + jε·f′(x) when ε² is lost in rounding.

Nothing is subtracted, so no digits are lost. Most of NumPy carries the imaginary part through by itself. These are
the functions that refuse it, conjugate it, or are slow with it. Each takes real arrays too.
"""

from typing import Any

import numpy as np

STEP = 1e-60


def carried(value: Any, change: Any) -> Any:
    """value + j·change. Multiplying by j would turn an infinite value into NaN."""
    number = np.empty(np.broadcast_shapes(np.shape(value), np.shape(change)), np.complex128)
    number.real, number.imag = value, change
    return number


def hypot(a: Any, b: Any) -> Any:
    return np.sqrt(a * a + b * b)


def log(x: Any) -> Any:
    return carried(np.log(x.real), x.imag / x.real) if np.iscomplexobj(x) else np.log(x)


def log1p(x: Any) -> Any:
    return carried(np.log1p(x.real), x.imag / (1 + x.real)) if np.iscomplexobj(x) else np.log1p(x)


def sinh(x: Any) -> Any:
    return carried(np.sinh(x.real), x.imag * np.cosh(x.real)) if np.iscomplexobj(x) else np.sinh(x)


def cholesky(matrix: Any) -> Any:
    """Of symmetric matrices."""
    root = np.linalg.cholesky(matrix.real)
    if not np.iscomplexobj(matrix):
        return root
    inverse = np.linalg.inv(root)
    lower = np.tril(np.ones(matrix.shape[-2:])) - np.eye(matrix.shape[-1]) / 2
    return carried(root, root @ (lower * (inverse @ matrix.imag @ inverse.mT)))


def eigh(matrix: Any) -> tuple[Any, Any]:
    """Of symmetric matrices, by first-order perturbation."""
    values, vectors = np.linalg.eigh(matrix.real)
    if not np.iscomplexobj(matrix):
        return values, vectors
    change, distance = vectors.mT @ matrix.imag @ vectors, values[..., None, :] - values[..., None]
    mixing = (change + change.mT) / 2 / np.where(distance == 0, np.inf, distance)
    return carried(values, np.diagonal(change, axis1=-2, axis2=-1)), carried(vectors, vectors @ mixing)
