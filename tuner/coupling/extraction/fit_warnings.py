"""What a good fit still leaves open, and the user must be told."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tuner.base.arrays import Reals
from tuner.base.errors import InputError
from tuner.coupling.extraction.comparison import is_another_filter
from tuner.coupling.extraction.result import Extraction, Remark
from tuner.coupling.matrix import CouplingMatrix, Pair
from tuner.coupling.topology import pair_name

# Standard deviations of an entry of the normalised matrix, in which a main coupling is about 0.6.
_VAGUE = 0.03
_UNDETERMINED = 0.2


def require_determined(result: Extraction) -> None:
    row, column = divmod(int(_deviations(result).argmax()), result.order + 2)
    if _deviations(result)[row, column] > _UNDETERMINED:
        cure = "give --topology" if result.topology == "folded" else "list fewer cross couplings in the topology"
        raise InputError(
            f"the data do not determine {_part((row, column), result.order)}; {cure}, "
            "measure all four S-parameters with less noise, or tune the filter roughly first"
        )


def about(result: Extraction, before_connectors: CouplingMatrix) -> Iterator[str]:
    if vague := [_part((row, column), result.order) for row, column in np.argwhere(_deviations(result) > _VAGUE)]:
        yield f"the data give only a rough value for {', '.join(vague)}"
    yield from _about_loss(result, before_connectors)


def about_form(result: Extraction) -> Iterator[str]:
    """For a filter of which nothing says how it is built."""
    is_only_place = result.order < 4 or (result.order == 4 and result.crosses == ((1, 4),))
    if result.topology == "folded" and result.crosses and not is_only_place:
        places = ", ".join(result.cross_couplings)
        note = (
            f"the values are for a filter with cross coupling{'s' * (len(result.crosses) > 1)} at {places}. If yours "
            "is built in another way, they are wrong: list its cross couplings, as in --topology 1-3,4-6"
        )
        if result.reference is None or result.adjustments:
            yield note if result.adjustments else Remark(note)
    if result.is_asymmetric and result.reference is None:
        yield Remark("in a filter with this response, some resonators are meant to be tuned away from the centre")


def about_solutions(result: Extraction, whose: str = "this response") -> Iterator[str]:
    if result.solutions > 1:
        yield (
            f"{result.solutions} matrices of this topology have {whose}, because {_swaps(result)}. "
            f"Solution {result.solution} is used. If your filter is built as another one, choose that with --solution"
        )


def _swaps(result: Extraction) -> str:
    return "the resonators of a box can swap their places" if result.gaps else "its sections can swap their zeros"


def _deviations(result: Extraction) -> Reals:
    """Normalised to the filter's own width, whatever the user chose, and however little a detuned one passes."""
    main = [k for node, k in enumerate(result.coupling, 1) if (node, node + 1) not in result.gaps]
    typical = np.median(main) / 0.6 if main else result.model.band.fraction
    return np.asarray(result.deviations * result.band.fraction / typical)


def about_reference(result: Extraction, reference: Extraction) -> Iterator[str]:
    name = Path(reference.measurement.name).name
    if result.strays and result.topology != "folded":
        yield Remark("strays at other places could give the same response, so the table does not prove where they are")
    if not reference.order_evidence.sure:
        yield f"the data of {name} do not show its order clearly: check it, and give it with --order"
    if is_another_filter(result.model, reference.model):
        yield f"this is so unlike {name} that it may be another filter: check both files before turning anything"
    if result.unloaded_q < 0.8 * reference.unloaded_q < np.inf:
        yield f"the unloaded Q is well under the {reference.unloaded_q:.0f} of {name}: look for a poor contact"


def _about_loss(result: Extraction, before_connectors: CouplingMatrix) -> Iterator[str]:
    alone, removed = before_connectors.unloaded_q, result.port_loss_db.round(2) + 0.0
    if alone > 1.03 * result.unloaded_q:
        each = before_connectors.lines[2].mean() * 20 / np.log(10)
        yield Remark(f"the unloaded Q includes {each:.2f} dB lost at each port; without that it is {alone:.0f}")
    if np.abs(removed).max() >= 0.05:
        losses = f"{removed[0]:.2f} and {removed[1]:.2f} dB"
        yield Remark(f"losses of {losses} at the ports were taken as the cables' or the fixture's, and removed")
    if result.model.loss.mean() < -1e-3:
        yield "the resonators show gain, not loss: check the calibration"


def _part(pair: Pair, order: int) -> str:
    return f"resonator {pair[0]}" if pair[0] == pair[1] else f"coupling {pair_name(pair, order)}"
