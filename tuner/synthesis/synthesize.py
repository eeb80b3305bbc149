"""The whole job: from a specification to a design, by the family of filter that it names."""

from collections.abc import Mapping
from typing import Any

from tuner.base.errors import within
from tuner.base.files import PathLike
from tuner.base.results import Progress
from tuner.base.toml_tables import toml_file
from tuner.synthesis.band_pass import design_band_pass
from tuner.synthesis.designed_filter import DesignedFilter
from tuner.synthesis.ladder.design_ladder import design_ladder
from tuner.synthesis.ladder.specification import is_ladder
from tuner.synthesis.matrix.design_matrix import design_matrix
from tuner.synthesis.specification import TECHNOLOGIES
from tuner.synthesis.specification_tables import parse_tables


def synthesize(specification: PathLike | Mapping[str, Any], *, progress: Progress | None = None) -> DesignedFilter:
    """The design for a specification file, or for its tables given as a dict.

    With all its numbers given, it is the textbook's. What is left out is chosen from the mask: the fewest coils or
    resonators that meet it, then the best margin. If nothing does, the result has the best design, and its `notes`
    give the reason. A specification that cannot be realised raises InputError.
    """
    if isinstance(specification, Mapping):
        return _synthesize(specification, progress)
    with toml_file(specification) as (raw, _):
        return _synthesize(raw, progress)


def _synthesize(raw: Mapping[str, Any], progress: Progress | None) -> DesignedFilter:
    tables = parse_tables(raw)
    with within("[filter]", "filter"):
        is_named = "technology" in tables.filter
        technology = tables.filter.choice("technology", (*TECHNOLOGIES, "matrix")) if is_named else None
        wants_ladder = technology == "lumped" and is_ladder(tables.filter, tables.mask)
    if wants_ladder:
        return design_ladder(tables, progress)
    if technology == "matrix":
        return design_matrix(tables, progress)
    return design_band_pass(tables, progress)
