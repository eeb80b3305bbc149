"""What the server needs of a screen, and the requests that every screen takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

import msgspec

Hertz = Annotated[float, msgspec.Meta(ge=0, le=1e30)]
Span = tuple[float, float]
Zooms = Mapping[int, Span]  # by the number of the plot


class Request(msgspec.Struct, tag_field="do", tag=str.lower, forbid_unknown_fields=True, frozen=True):
    """What a browser asks for. None of them names a file."""


class Zoom(Request, frozen=True):
    """One plot's frequencies, in one browser. No span is the usual one."""

    plot: Annotated[int, msgspec.Meta(ge=0, lt=1000)]
    span: tuple[Hertz, Hertz] | None


class Screen(ABC):
    """All that a browser shows, as named parts. It lives on the server's event loop, and leaves long jobs to threads.

    `name` is that of its files in `static`. It calls `changed` when its parts have changed without a request.
    """

    name: ClassVar[str]
    requests: ClassVar[Any]  # the union of the requests that it takes
    changed: Callable[[], None] = staticmethod(lambda: None)

    @abstractmethod
    def parts(self, zooms: Zooms) -> dict[str, object]:
        """Plain data and arrays, never changed afterwards. A browser gets only those that are new to it."""

    @abstractmethod
    def obey(self, request: Any) -> dict[str, object] | None:
        """Returns parts for the one browser that asked, if any. An InputError is shown there."""

    @abstractmethod
    async def run(self) -> None:
        """The work that goes on between requests, until it is cancelled."""
