"""How an element type declares its fields."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tuner.base.units import Dimension

POSITIVE = math.ulp(0.0)


class Field(NamedTuple):
    """A field is required unless it has a default. A parasitic one is zero in the ideal circuit."""

    dimension: Dimension
    default: float | None = None
    lowest: float = 0.0
    highest: float = math.inf
    parasitic: bool = False


class ElementType(NamedTuple):
    """`strength` holds the power of s by which each field is multiplied as a parasitic element fades (s → 0)."""

    fields: Mapping[str, Field]
    strength: Mapping[str, int] = {}
    terminals: int | None = 2
    other_keys: tuple[str, ...] = ()
