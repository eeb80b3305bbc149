"""The whole job: from a specification to a design."""

from collections.abc import Mapping
from typing import Any

from tuner.circuit.files import PathLike
from tuner.circuit.results import Progress
from tuner.circuit.tables import toml_file
from tuner.synthesis.plan import Plan
from tuner.synthesis.result import SynthesisResult
from tuner.synthesis.specification import parse_specification, require_enough
from tuner.synthesis.technology import technology_of
from tuner.tuning.check import check


def synthesize(specification: PathLike | Mapping[str, Any], *, progress: Progress | None = None) -> SynthesisResult:
    """The design for a specification file, or for its tables given as a dict."""
    if isinstance(specification, Mapping):
        return _synthesize(specification)
    with toml_file(specification) as (tables, _):
        return _synthesize(tables)


def _synthesize(tables: Mapping[str, Any]) -> SynthesisResult:
    specification = parse_specification(tables)
    technology = technology_of(specification)
    require_enough(specification)
    if specification.order is None or specification.bandwidth_hz is None or not specification.is_textbook:
        raise NotImplementedError("give order, bandwidth and ripple")
    plan = Plan(specification.order, specification.middle_hz, specification.bandwidth_hz, specification.ripple_db)
    design = technology.design(plan, technology.values(plan))
    parts = tuple(technology.parts(plan, design))
    return SynthesisResult(design, check(design).limits, specification, plan, "textbook", parts, {})
