"""Which things are joined, directly or through others."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


class DisjointSets(Generic[T]):
    def __init__(self) -> None:
        self.parent: dict[T, T] = {}

    def root(self, item: T) -> T:
        while (parent := self.parent.get(item, item)) != item:
            self.parent[item] = self.parent.get(parent, parent)
            item = self.parent[item]
        return item

    def join(self, items: Iterable[T]) -> None:
        """The root of the first becomes the root of all."""
        roots = [self.root(item) for item in items]
        for root in roots[1:]:
            self.parent[root] = roots[0]
