"""What a way of building filters tells the synthesis.

A technology is the module tuner/synthesis/NAME.py, named in `specification.TECHNOLOGIES`, with one function:

    def technology(specification: Specification) -> Technology

It reads its own keys of [filter] from `specification.own_keys(...)`. It is called where an InputError gains the
file's name and the line, so it gives `keys` from [filter] downwards: `with within("board", "board"): ...`.
"""

import importlib
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

from tuner.base.errors import InputError, within
from tuner.base.results import Block
from tuner.design import Design
from tuner.synthesis.filter_plan import FilterPlan
from tuner.synthesis.specification import Specification


class Unrealisable(InputError):
    """This plan cannot be built. The message gives the reason and what to change; a search tries another plan."""


class Technology(ABC):
    """Turns plans into designs. The search chooses the plan, polishes the values and explains a miss."""

    #: The orders that it can build.
    orders: range = range(1, 21)
    #: For each order, how many plans may be built and simulated. With 0, an ideal coupled-resonator model chooses.
    trials: int = 120
    #: The most steps that one run of the tuner may take.
    iterations: int = 300
    #: How many orders in a row must fail, or get no better, before the search stops going that way.
    patience: int = 2
    #: The multiple of the centre frequency at which the resonators pass again.
    second_passband: float = math.inf

    @abstractmethod
    def unloaded_q(self, center_hz: float) -> float:
        """The resonators' Q, or an estimate of it; infinite if they are lossless."""

    @abstractmethod
    def values(self, plan: FilterPlan) -> dict[str, float]:
        """The textbook's value of each tunable parameter, in SI units. Raises Unrealisable.

        The names depend on the order alone. Mirror-image parts share a parameter.
        """

    def resized(self, values: Mapping[str, float], order: int, new_order: int) -> dict[str, float] | None:
        """A start for the tuner at a new order, from a tuned filter's values. None if the technology has no such."""
        return None

    @abstractmethod
    def design(self, plan: FilterPlan, values: Mapping[str, float]) -> Design:
        """The design file, with the specification's ports and mask, these values, and bounds around them.

        Make it with `Design.from_toml`, so that its comments are saved. It is called again with polished values.
        """

    @abstractmethod
    def lossless(self, design: Design) -> Design:
        """The same circuit with the same parameters, but no dissipation. Ripple and bandwidth are judged on it."""

    @abstractmethod
    def parts(self, plan: FilterPlan, design: Design) -> list[Block]:
        """What to buy or to etch, for the terminal and the page."""


def technology_of(specification: Specification) -> Technology:
    module = importlib.import_module(f"{__package__}.{specification.technology}")
    with within("[filter]", "filter"):
        technology: Technology = module.technology(specification)
        if specification.order is not None and specification.order not in technology.orders:
            orders = f"{technology.orders[0]} to {technology.orders[-1]}"
            message = f"a {specification.technology} filter has order {orders}, not {specification.order}; change it"
            raise InputError(message, keys=("order",))
    return technology
