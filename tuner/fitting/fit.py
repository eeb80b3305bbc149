"""Fit a design's values, parasitics and Q to measurements."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from tuner.base.errors import InputError, quoted
from tuner.base.results import Progress
from tuner.base.units import HERTZ, METRE, show
from tuner.circuit.design_writer import element_line
from tuner.circuit.expression import Constant
from tuner.design import Design
from tuner.fitting.analyser import Analyser, analyser_named, likely_analyser
from tuner.fitting.fitted_measurement import fitted_measurement
from tuner.fitting.fitted_values import fitted_values, with_fitted
from tuner.fitting.model import FitModel
from tuner.fitting.multistart import STARTS, LastFit, best_optimum, resumed
from tuner.fitting.optimum import Optimum, settled
from tuner.fitting.result import FitResult
from tuner.fitting.several import result_of_all
from tuner.fitting.suspects import Finding, with_suspects
from tuner.fitting.uncertainty import cut, estimate_of, lacks_loss, near_the_mask
from tuner.fitting.unknowns import ETCHING, Prior, Priors, Unknown, named, natural_size, prior_of_a_guess, usual
from tuner.touchstone import Measurement, MeasurementSource, read_for_fitting

MAX_MEASUREMENTS = 100

Free = str | Iterable[str] | Mapping[str, float | None]


def fit(
    design: Design,
    measured: MeasurementSource | Iterable[MeasurementSource],
    *,
    free: Free | None = None,
    fixed: str | Iterable[str] = (),
    span: tuple[float, float] | None = None,
    delay: bool = True,
    analyser: str | None = None,
    previous: FitResult | None = None,
    starts: int = STARTS,
    seed: int = 0,
    progress: Progress | None = None,
) -> FitResult:
    """Fit `design` to one or more measurements: Touchstone files or `skrf.Network`s.

    Every number in the circuit but a board's drawn sizes may move, unless `free` names those that may, or `fixed` those
    that may not. A name is a parameter's, an element's, "Res1.q" or a pattern such as "*.q". As a mapping, `free` also
    gives the standard deviation of each first guess, in SI units. `span` keeps only those frequencies, in Hz. With
    `delay`, each port has an unknown fixture delay. `analyser` is "two-port", "one-path", "scalar" or "ideal"; by
    default each file decides. `previous` is an earlier result for the same unit, from which the fit is quicker.
    `starts` limits the search.
    """
    measurements = [cut(read_for_fitting(source, design.impedances), design, span) for source in listed(measured)]
    if not 1 <= len(measurements) <= MAX_MEASUREMENTS:
        raise InputError(f"there are {len(measurements)} measurements to fit; give 1 to {MAX_MEASUREMENTS}")
    if starts < 1:
        raise InputError("a fit needs a start; give starts of 1 or more")
    stated, fixed = analyser_named(analyser), [fixed] if isinstance(fixed, str) else list(fixed)
    priors = _priors(design, measurements[0], free, fixed)
    if previous is not None and len(measurements) == 1 and delay:
        again = _again(design, priors, measurements[0], stated, previous)
        if again is not None:
            return again
    model = FitModel(design, priors)
    search = partial(best_optimum, analyser=stated, has_fixture=delay, starts=starts, seed=seed)
    first = search(model, measurements[0], start=None if previous is None else model.causes_near(previous.values))
    notes = []
    near = None if first.best.is_close else near_the_mask(measurements[0], design)
    if near is not None and (narrow := search(model, near)).best.rms < first.best.rms / 2:
        top, rms = show(near.f[-1], HERTZ, 3), f"{first.best.bare_rms:.2g}"
        notes.append(f"Only the sweep up to {top} was fitted. Over all of it, the design is off by {rms} rms in S.")
        measurements, first = [near_the_mask(each, design) or each for each in measurements], narrow
    settle = partial(settled, analyser=stated or likely_analyser(measurements[0]), is_stated=stated is not None)
    held = {unknown.name for unknown in _held(design, fixed)}

    def is_explained(optimum: Optimum) -> bool:
        return fitted_measurement(optimum, 0, measurements[0], first.glitches).explained

    plain = Finding((), design, priors, first.best)
    found = with_suspects(plain, settle, is_explained, held=held) if free is None else plain
    apart = [first._replace(best=found.optimum, rivals=() if found.suspects else first.rivals)]
    for number, measurement in enumerate(measurements[1:], 1):
        if progress is not None:
            progress(number / len(measurements), measurement.name)
        apart.append(search(found.optimum.model, measurement))
    result = replace(result_of_all(found.design, found.priors, measurements, apart), start=design)
    lacking = with_suspects(found, settle, is_explained, held=held, with_elements=True)
    return _with_findings(
        replace(result, notes=(*notes, *result.notes)), found, lacking if is_explained(lacking.optimum) else found
    )


def _again(
    design: Design, priors: Priors, measurement: Measurement, analyser: Analyser | None, previous: FitResult
) -> FitResult | None:
    """The quick way, with what the previous fit learnt of the analyser and of what the design lacks; if it serves."""
    found = previous.finding
    if found is None or not previous.explained or previous.start != design:
        return None
    (setup,), model, added = found.optimum.setups, found.optimum.model, sum(len(s.priors) for s in found.suspects)
    if found.priors[: len(found.priors) - added] != priors or analyser not in (None, setup.analyser):
        return None
    again = resumed(model, measurement, LastFit.of(found.optimum), found.optimum.state.causes)
    if again is None:
        return None
    found = found._replace(optimum=again.best)
    result = replace(result_of_all(found.design, found.priors, [measurement], [again]), start=design)
    return _with_findings(result, found, found)


def _with_findings(result: FitResult, found: Finding, lacking: Finding) -> FitResult:
    """Say what was added to the design; and what else would explain the data, which is the user's to add."""
    notes, cure, suspects = list(result.notes), "", [suspect.name for suspect in found.suspects]
    if suspects:
        notes.append(f"The design lacked {' and '.join(suspects)}. The fit added that to the fitted design.")
    for suspect in lacking.suspects:
        notes += [f"The data cannot tell {suspect.name} from {other}." for other in suspect.alike]
    etched = {unknown.name: prior for unknown, prior in found.priors if prior.cause == ETCHING and prior.common > 0}
    for value in [value for value in result.fitted if value.name in etched][:1]:
        change, doubt = (show(abs(size), METRE, 2) for size in (value.value - value.before.value, value.uncertainty))
        way = "wider" if value.value > value.before.value else "narrower"
        notes.append(f"Etching: each strip is {change} {way} than drawn, ± {doubt}.")
    if more := lacking.suspects[len(found.suspects) :]:
        model, estimate = lacking.optimum.model, estimate_of(lacking.optimum)
        whole = with_fitted(lacking.design, model, fitted_values(model, estimate))
        added = {name: whole.elements[name] for suspect in more for name in suspect.elements}
        lines = [element_line(name, e) for name, e in added.items() if Constant(0.0) not in e.fields.values()]
        names = " and ".join(suspect.name for suspect in more)
        ports = f", and make {' and '.join(whole.ports)} the ports" * (whole.ports != result.design.ports)
        better = " better" * result.explained
        notes.append(f"With {names}, the design would explain the data{better}. Add {'; '.join(lines)}{ports}.")
        cure, suspects = f"add {names} to the design, and fit again", suspects + [suspect.name for suspect in more]
    return replace(result, notes=tuple(notes), suspects=tuple(suspects), cure=cure, finding=found)


def listed(measured: MeasurementSource | Iterable[MeasurementSource]) -> list[MeasurementSource]:
    """One measurement or many, as a list. A network can be iterated too, but is one."""
    is_one = isinstance(measured, str | os.PathLike | Measurement) or hasattr(measured, "frequency")
    return list(measured) if isinstance(measured, Iterable) and not is_one else [measured]


def _held(design: Design, fixed: str | Iterable[str]) -> set[Unknown]:
    return {unknown for pattern in ([fixed] if isinstance(fixed, str) else fixed) for unknown in named(design, pattern)}


def _priors(design: Design, measurement: Measurement, free: Free | None, fixed: str | Iterable[str]) -> Priors:
    """What the caller names is fitted as it stands; otherwise the parts that share a parameter may differ."""
    chosen: dict[Unknown, float | None] = {}
    if free is None:
        chosen = dict.fromkeys(usual(design, add_loss=lacks_loss(design, measurement)))
    for pattern in [free] if isinstance(free, str) else free or ():
        deviation = free[pattern] if isinstance(free, Mapping) else None
        if deviation is not None and not 0 < deviation < np.inf:
            raise InputError(f"the deviation of {quoted(pattern)} is {deviation}; give a number above zero, or None")
        chosen |= dict.fromkeys(named(design, pattern), deviation)
    held = _held(design, fixed)
    priors = []
    for unknown, deviation in chosen.items():
        natural = natural_size(unknown.parameter.dimension, design.impedances[0], float(np.median(measurement.f)))
        prior = prior_of_a_guess(unknown if free is None else _as_guess(unknown), natural)
        if unknown not in held and (prior.shared or prior.own or prior.common):
            priors.append((unknown, prior if free is None else Prior(deviation or prior.shared, 0.0, prior.tails)))
    if not priors:
        raise InputError("nothing is left to fit; free at least one value")
    return priors


def _as_guess(unknown: Unknown) -> Unknown:
    """Whoever asks for a value by name doubts it, whatever its tolerance."""
    parameter = replace(unknown.parameter, tolerance=None, lot_tolerance=None)
    return replace(unknown, parameter=parameter, role="value" if not unknown.is_stray else unknown.role)
