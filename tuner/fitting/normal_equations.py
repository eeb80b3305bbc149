"""A sweep's share of the normal equations. The error terms are many and nearly linear, so they are eliminated first."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack

from tuner.base.arrays import Complexes, Reals
from tuner.fitting.setup import Setup


class _Port(NamedTuple):
    """What one driven port gives: real rows by the kept unknowns (N, R), and slopes by its error terms (T, P′, F).

    `root` is the Cholesky factor of the curvature of the terms' E real weights, and `coupling` (E, N) their tie to the
    kept unknowns.
    """

    number: int
    by_kept: Reals
    by_term: Complexes
    root: Reals
    coupling: Reals


def _rows(array: Complexes) -> Reals:
    return np.ascontiguousarray(array).reshape(len(array), -1).view(np.float64)


def _forward(root: Reals, right: Reals, *, back: bool = False) -> Reals:
    return np.asarray(lapack.dtrtrs(root, right, lower=1, trans=int(back))[0]) if len(root) else right


class NormalEquations:
    """About one state. The kept unknowns are the circuit's G values, then the sweep's fixture (4·P).

    `s` is (F, P, P), `gradient` (G, F, P, P), `weights` (P²,), and `blur` (B, F) averages over frequency.
    """

    def __init__(
        self,
        setup: Setup,
        response: tuple[Complexes, Complexes],
        fixture: Reals,
        errors: Complexes | None,
        weights: Reals,
        blur: Reals | None = None,
    ) -> None:
        self.setup, self.weights, self.blur = setup, weights.reshape(setup.samples.ports, -1), blur
        samples, (s, gradient) = setup.samples, response
        self._seen = samples.measured.reshape(samples.ports, -1)
        by_entry, by_fixture = np.ascontiguousarray(s.transpose(1, 2, 0)), samples.slopes(fixture)
        curves = None if errors is None or not setup.terms.sizes.any() else setup.terms.curves(errors)
        self._ports = []
        for port in np.flatnonzero(self._seen.any(axis=0)).tolist():
            rows = np.flatnonzero(self._seen[:, port])
            if curves is None:
                shown, by_value = by_entry[rows, port], gradient[..., port].transpose(0, 2, 1)[:, rows]
                by_term = np.empty((0, *shown.shape), complex)
            else:
                reading = setup.terms.reading(by_entry, curves[port], port)
                change = [sum(gradient[..., i, k] * a for k, a in enumerate(reading.incoming)) for i in range(len(s.T))]
                by_value = np.stack([sum(map(np.multiply, change, reading.echoes[row])) for row in rows], axis=1)
                shown, by_term = reading.shown[rows], setup.terms.slopes(by_entry, reading, port)[:, rows]
            self._ports.append(self._port(port, shown, np.concatenate([by_value, by_fixture[:, rows, port]]), by_term))
        self.plain: Reals = np.sum([port.by_kept @ port.by_kept.T for port in self._ports], axis=0)
        self.curvature: Reals = self.plain - sum(port.coupling.T @ port.coupling for port in self._ports)
        self.log_determinant = sum(float(np.log(port.root.diagonal() ** 2 / 2).sum()) for port in self._ports)

    def _port(self, port: int, shown: Complexes, by_kept: Complexes, by_term: Complexes) -> _Port:
        samples, rows = self.setup.samples, self._seen[:, port]
        scale: Reals | Complexes = self.weights[rows, port, None]
        if not samples.has_phase:  # only what lies along S changes its size
            floor = samples.floor.reshape(self._seen.shape)[rows, port, None]
            scale = scale * shown.conj() / np.maximum(np.hypot(np.abs(shown), floor), 1e-30)
        kept = np.nan_to_num(_rows(self._blurred(by_kept * scale)), copy=False)
        if not samples.has_phase:
            kept[:, 1::2] = 0
        if not len(by_term):
            return _Port(port, kept, by_term, np.empty((0, 0)), np.empty((0, len(kept))))
        by_term = np.nan_to_num(by_term * scale, copy=False)
        own = self._curvature_of(by_term)
        own[np.diag_indices_from(own)] += 2 + 1e-13 * own.diagonal()  # a complex weight of rms 1 has parts of 1/√2
        root = np.asarray(lapack.dpotrf(own.T, lower=1, overwrite_a=1)[0])
        return _Port(port, kept, by_term, root, _forward(root, self._products(by_term, kept)))

    def _products(self, by_term: Complexes, rows: Reals) -> Reals:
        """Of the slope by each real weight with each of these rows: (E, N)."""
        traces = rows.view(np.complex128).reshape(len(rows), *by_term.shape[1:])
        each = np.ascontiguousarray(by_term.conj().transpose(2, 0, 1) @ traces.transpose(2, 1, 0))
        sums = self.setup.terms.basis @ each.reshape(len(each), -1).view(np.float64)
        return np.asarray(sums.reshape(len(sums), len(by_term), -1, 2).transpose(1, 0, 3, 2).reshape(-1, len(rows)))

    def _curvature_of(self, by_term: Complexes) -> Reals:
        """(E, E). All terms share their ripples, so each pair of terms needs only one weighted product of those."""
        basis, count = self.setup.terms.basis, len(by_term)
        own = np.empty((count, len(basis), 2, count, len(basis), 2))
        for i, j in itertools.combinations_with_replacement(range(count), 2):
            a, b = by_term[i], by_term[j]
            if self.setup.samples.has_phase:
                product = (a.conj() * b).sum(axis=0)
                real, imaginary = (basis * np.stack([product.real, product.imag])[:, None]) @ basis.T
                blocks = np.array([[real, -imaginary], [imaginary, real]])
            else:
                products = np.einsum("apf,bpf->abf", [a.real, -a.imag], [b.real, -b.imag])
                blocks = (basis * products[:, :, None]) @ basis.T
            own[i, :, :, j], own[j, :, :, i] = blocks.transpose(2, 0, 3, 1), blocks.transpose(3, 1, 2, 0)
        return own.reshape(2 * count * len(basis), -1)

    def _blurred(self, array: Complexes) -> Complexes:
        return array if self.blur is None else array.real @ self.blur.T + 1j * (array.imag @ self.blur.T)

    def slope(self, residual: Complexes, errors: Complexes | None) -> tuple[Reals, list[Reals]]:
        """Half the slope of χ² by the kept unknowns, with the terms at their best; and the terms' own pulls."""
        weighted = (residual * self.weights.ravel()).T.reshape(*self._seen.shape, -1)
        slope, pulls = np.zeros(len(self.curvature)), []
        for port in self._ports:
            row, pull = _rows(weighted[None, self._seen[:, port.number], port.number])[0], np.empty(0)
            if errors is not None and len(port.root):
                assumed = 2 * _rows(self.setup.terms.scaled(errors, port.number)[None])[0]
                pull = _forward(port.root, self._products(port.by_term, row[None])[:, 0] + assumed)
            slope += port.by_kept @ row - pull @ port.coupling
            pulls.append(pull)
        return slope, pulls

    def whole(self, residual: Complexes) -> tuple[Reals, Reals]:
        """Half the curvature and half the slope of χ², with no prior, by the kept unknowns and then the scaled terms.

        This is for sweeps that share their error terms, which then cannot be eliminated sweep by sweep.
        """
        weighted = (residual * self.weights.ravel()).T.reshape(*self._seen.shape, -1)
        slope, pulls, ties, own = np.zeros(len(self.plain)), [], [np.empty((0, len(self.plain)))], [np.empty((0, 0))]
        for port in self._ports:
            row = _rows(weighted[None, self._seen[:, port.number], port.number])[0]
            slope += port.by_kept @ row
            if len(port.root):
                pulls.append(self._products(port.by_term, row[None])[:, 0])
                ties.append(port.root @ port.coupling)
                own.append(port.root @ port.root.T - 2 * np.eye(len(port.root)))
        tie = np.vstack(ties)
        return np.block([[self.plain, tie.T], [tie, block_diag(*own)]]), np.concatenate([slope, *pulls])

    def errors_after(self, errors: Complexes | None, pulls: list[Reals], step: Reals) -> Complexes | None:
        """The best weights of the error terms, once the kept unknowns have taken this step."""
        if errors is None:
            return None
        moved, sizes = errors.copy(), self.setup.terms.sizes
        for port, pull in zip(self._ports, pulls, strict=True):
            if len(pull):
                change = _forward(port.root, pull + port.coupling @ step, back=True).view(np.complex128)
                used = sizes[port.number] > 0
                moved[port.number, used] -= change.reshape(used.sum(), -1) * sizes[port.number, used, None]
        return moved
