"""`extract`, with a specification as one more kind of target. The extraction itself is in coupling/extraction/."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tuner.base.toml_tables import toml_file
from tuner.coupling.extraction import extract as extraction

if TYPE_CHECKING:
    from tuner.coupling.extraction.result import Extraction
    from tuner.coupling.topology import Topology
    from tuner.design import Design
    from tuner.touchstone import MeasurementSource


def extract(
    source: "MeasurementSource",
    *,
    order: int | None = None,
    topology: "Topology | None" = None,
    solution: int | None = None,
    against: extraction.Reference | Mapping[str, Any] | None = None,
    center: float | None = None,
    bandwidth: float | None = None,
) -> "Extraction":
    """Fit a coupling matrix to a band-pass filter's measurement. InputError says why, if there is none that fits.

    `order` is the number of resonators, and is found from the fit if left out. `topology` is "folded", "inline", or the
    cross couplings, such as "1-3,4-6" or [(1, 3), (4, 6)]; `solution` picks one where several matrices have it.
    `against` is a good unit's measurement, a design or a specification, and brings `adjustments`. A target that is a
    coupling matrix gives the topology, which is otherwise folded. `center` and `bandwidth`, in Hz, are what offsets and
    the matrix refer to: by default the target's, or the median resonator's frequency and the 3 dB width.
    """
    if isinstance(against, Mapping):
        against = _designed(against)
    elif isinstance(against, str | os.PathLike) and os.fspath(against).lower().endswith(".toml"):
        with toml_file(against) as (tables, _):
            against = _designed(tables, os.fspath(against)) if "filter" in tables else against
    return extraction.extract(
        source, order=order, topology=topology, solution=solution, against=against, center=center, bandwidth=bandwidth
    )


def _designed(tables: Mapping[str, Any], name: str = "the specification") -> "Design":
    from tuner.synthesis.synthesize import synthesize

    result = synthesize(tables)  # a unit is held to no mask but the user's own
    return replace(result.design, title=name, mask=result.design.mask if result.limits else ())
