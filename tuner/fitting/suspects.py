"""What a real circuit often has and its design lacks. Each suspect is tried when a fit leaves a misfit."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tuner.base.units import METRE, parse_unit
from tuner.circuit.elements import GROUND, Element
from tuner.circuit.expression import Constant, Name
from tuner.circuit.parameter import Parameter
from tuner.design import Design
from tuner.fitting.least_squares import LeastSquares
from tuner.fitting.model import MAX_UNKNOWNS, FitModel
from tuner.fitting.multistart import eased_in
from tuner.fitting.optimum import Optimum, distrusted
from tuner.fitting.unknowns import JUNCTION, Prior, Priors, Unknown, candidates, natural_size

_TELLING = 0.7  # a suspect must shrink the misfit to this share
_DISTRUST = (0.1, 1.0)
_WORTH_A_LOOK, _AS_LIKELY = 6.0, 14.0  # in χ²
_NEARLY = 0.6  # of the best suspect's gain
_MOST_ADDED, _MOST_SETTLED, _TRIAL_STEPS = 3, 2, 8
_LENGTH_AT_A_JUNCTION = 0.3  # of the widest strip that meets there
_JUNCTIONS = "the junctions' effect on the lengths"
_LINES = ("microstrip", "microstrip_stub")


class Suspect(NamedTuple):
    """`priors` are for the values that it adds to a fit, in `elements` if the design lacks those too."""

    name: str
    priors: Priors
    elements: dict[str, Element]
    alike: tuple[str, ...] = ()
    """Other suspects that explain the data as well."""


class Finding(NamedTuple):
    """The fit with these suspects in it."""

    suspects: tuple[Suspect, ...]
    design: Design
    priors: Priors
    optimum: Optimum


def _fields(design: Design, kinds: Sequence[str], key: str, *rivals: str) -> list[Unknown]:
    """That field of each such element that has neither it nor a rival."""
    elements = design.elements.items()
    lacking = {name for name, e in elements if e.type in kinds and not e.parasitic and not {key, *rivals} & {*e.fields}}
    return [unknown for unknown in candidates(design) if unknown.field == key and unknown.users[0] in lacking]


def _of_fields(design: Design, hertz: float) -> Iterator[Suspect]:
    ohms = design.impedances[0]
    for name, kinds, key, rivals, share in (
        ("coil Q", ("inductor",), "esr", ("q",), 0.02),
        ("capacitor Q", ("capacitor",), "q", ("esr",), 0.01),
        ("resonator Q", ("resonator", "line"), "q", (), 0.003),
        ("dielectric loss", _LINES, "tan_delta", (), 0.01),
        ("lead inductance", ("capacitor",), "esl", ("srf",), 0.05),
        ("coil capacitance", ("inductor",), "cp", ("srf",), 0.02),
    ):
        unknowns = _fields(design, kinds, key, *rivals)
        sizes = [share * natural_size(unknown.parameter.dimension, ohms, hertz) for unknown in unknowns]
        # Parts of one kind are much alike.
        yield Suspect(
            name, [(u, Prior(size / 3, 0.0, 8, size, name)) for u, size in zip(unknowns, sizes, strict=True)], {}
        )


def _with_junctions(design: Design, held: Collection[str]) -> tuple[Design, Suspect]:
    """Where strips meet, each acts as if it were longer or shorter than drawn. Strips of one length do so alike.

    A length that is `held` gets nothing added.
    """
    strips = {name: element for name, element in design.elements.items() if element.type in _LINES}
    widths = {name: float(element["width"].evaluate(design.values)) for name, element in strips.items()}
    parameters, elements, sizes = dict(design.parameters), dict(design.elements), dict[str, float]()
    for name, element in strips.items():
        nodes, length = {*element.nodes} - {GROUND}, element["length"]
        stem = length.name if isinstance(length, Name) else name
        if {f"{name}.length", *length.names} & {*held} or any(n.endswith(JUNCTION) for n in length.names):
            continue
        widest = max(widths[other] for other, met in strips.items() if nodes & {*met.nodes})
        sizes[stem + JUNCTION] = _LENGTH_AT_A_JUNCTION * widest * len(nodes)
        parameters[stem + JUNCTION] = Parameter(0.0, unit=parse_unit(" mm"), dimension=METRE)
        elements[name] = element.with_fields({"length": length + Name(stem + JUNCTION)})
    whole = replace(design, parameters=parameters, elements=elements)
    priors = [(u, Prior(sizes[u.name], 0.0, 30)) for u in candidates(whole) if u.name in sizes]
    return whole, Suspect(_JUNCTIONS, priors, {})


def _added(design: Design, name: str, elements: dict[str, Element], hertz: float, share: float) -> Suspect:
    elements = {own: element for own, element in elements.items() if own not in design.elements}
    whole = replace(design, elements={**design.elements, **elements})
    unknowns = [u for u in candidates(whole) if u.users[0] in elements and u.is_written and u.field]
    sizes = [share * natural_size(unknown.parameter.dimension, design.impedances[0], hertz) for unknown in unknowns]
    return Suspect(name, [(u, Prior(size, 0.0, 4)) for u, size in zip(unknowns, sizes, strict=True)], elements)


def _of_elements(design: Design, hertz: float) -> Iterator[Suspect]:
    joined = {frozenset(element.nodes) for element in design.elements.values() if element.type == "capacitor"}

    def strays(stem: str, pairs: Sequence[tuple[str, str]]) -> dict[str, Element]:
        stray = Element("capacitor", (), {"c": Constant(0.0)}, parasitic=True)
        lacking = [pair for pair in pairs if frozenset(pair) not in joined]
        return {"_".join([stem, *(n for n in pair if n != GROUND)]): replace(stray, nodes=pair) for pair in lacking}

    nodes = dict.fromkeys(node for element in design.elements.values() if not element.inside for node in element.nodes)
    pads = strays("Cpad", [(node, GROUND) for node in nodes if node != GROUND])
    yield _added(design, "pad capacitance", pads, hertz, 0.05)
    leaks = strays("Cleak", list(itertools.combinations(design.ports, 2)))
    yield _added(design, "leakage from port to port", leaks, hertz, 0.002)


def _with_connectors(design: Design, hertz: float) -> tuple[Design, Suspect]:
    """A short line before each port. Its delay is the fixture's, so what shows is its impedance."""
    length = natural_size(METRE, 1.0, hertz) / 5
    outer = {f"{node}_connector": node for node in design.ports}
    lines = {
        f"Connector_{node}": Element(
            "line", (own, node), {"z0": Constant(design.ports[node]), "length": Constant(length)}
        )
        for own, node in outer.items()
    }
    ported = replace(design, ports={own: design.ports[node] for own, node in outer.items()})
    suspect = _added(ported, "connector lines", lines, hertz, 0.2)
    return ported, suspect


def _trials(found: Finding, held: Collection[str], with_elements: bool) -> Iterator[Finding]:
    design, optimum = found.design, found.optimum
    hertz, fitted = optimum.setups[0].samples.centre_hz, {*held, *(unknown.name for unknown, _ in found.priors)}
    options = [(design, suspect) for suspect in _of_fields(design, hertz)] + [_with_junctions(design, fitted)]
    if with_elements:
        options = [*((design, suspect) for suspect in _of_elements(design, hertz)), _with_connectors(design, hertz)]
    for base, suspect in options:
        new = [(unknown, prior) for unknown, prior in suspect.priors if unknown.name not in fitted]
        if not new or any(suspect.name == known.name for known in found.suspects):
            continue
        whole, priors = replace(base, elements={**base.elements, **suspect.elements}), [*found.priors, *new]
        if len(optimum.model.names) + len(new) <= MAX_UNKNOWNS:
            model = FitModel(whole, priors)
            start = optimum.state._replace(causes=model.causes_near(optimum.values))
            descent = LeastSquares(model, optimum.setups)
            trial = Optimum(descent, descent.run(start, steps=_TRIAL_STEPS, tolerance=1.0))
            if not optimum.is_close and suspect.name == _JUNCTIONS:  # the board's values have stood in for them
                fresh = eased_in(model, optimum.setups[0])
                trial = min(trial, fresh, key=lambda option: option.cost_under(optimum.weights))
            yield Finding((*found.suspects, suspect._replace(priors=new)), whole, priors, trial)


def with_suspects(
    found: Finding,
    settle: Callable[[Optimum], Optimum],
    is_explained: Callable[[Optimum], bool],
    *,
    held: Collection[str] = (),
    with_elements: bool = False,
) -> Finding:
    """Add the suspect that helps most, if it leaves only noise, or if one is needed and it helps much.

    The suspects are either fields of the design's own elements, or further elements.
    """
    known = len(found.suspects)
    for _ in range(_MOST_ADDED):
        if _needs_nothing(found.optimum):
            break
        before, helpful = found.optimum, list[Finding]()
        cost = before.cost_under(before.weights)
        gains = [(cost - t.optimum.cost_under(before.weights), t) for t in _trials(found, held, with_elements)]
        gains.sort(key=lambda pair: -pair[0])
        for gain, trial in gains[:_MOST_SETTLED]:
            if gain < _WORTH_A_LOOK or (helpful and gain < _NEARLY * gains[0][0]):
                break
            after = settle(trial.optimum)
            is_closer = after.rms < _TELLING**2 * before.rms and after.bare_rms < 1.1 * before.bare_rms
            is_closer |= after.bare_rms < _TELLING * before.bare_rms
            if _needs_nothing(after) or (not is_explained(before) and (is_closer or is_explained(after))):
                helpful.append(trial._replace(optimum=after))
        if not helpful:
            break
        found = _likeliest(helpful)
    setup = found.optimum.setups[0]
    if len(found.suspects) > known and (setup.bands > 1 or not found.optimum.is_noise):
        # A suspect is itself only a rough model, and ripple that comes with it is no sign of a long cable.
        return found._replace(optimum=distrusted(found.optimum, setup.analyser, _DISTRUST))
    return found


def _needs_nothing(optimum: Optimum) -> bool:
    return optimum.is_sound and not optimum.setups[0].analyser.is_worse_than_usual


def _likeliest(findings: Sequence[Finding]) -> Finding:
    """Of those that leave only noise, if any do. Its last suspect names another that would do as well."""
    sound = sorted((f for f in findings if _needs_nothing(f.optimum)), key=lambda f: f.optimum.implausibility)
    best, *others = sound or findings[:1]
    alike = [f.suspects[-1].name for f in others if f.optimum.implausibility < best.optimum.implausibility + _AS_LIKELY]
    return best._replace(suspects=(*best.suspects[:-1], best.suspects[-1]._replace(alike=tuple(alike))))
