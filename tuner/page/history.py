"""Undo and redo."""

from collections import deque
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T")

MOST_STEPS = 500


class History(Generic[T]):
    def __init__(self, first: T) -> None:
        self.present = first
        self.past, self.future = deque[T](maxlen=MOST_STEPS), list[T]()
        self._gesture: Hashable = None

    def add(self, state: T, gesture: Hashable = None) -> None:
        """The states of one `gesture`, such as a drag, are undone together."""
        if gesture is None or gesture != self._gesture:
            self.past.append(self.present)
        self.present, self.future, self._gesture = state, [], gesture

    def undo(self) -> None:
        if self.past:
            self.future.append(self.present)
            self.present, self._gesture = self.past.pop(), None

    def redo(self) -> None:
        if self.future:
            self.past.append(self.present)
            self.present, self._gesture = self.future.pop(), None
