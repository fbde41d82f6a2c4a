"""Telling the caller which view the exact side is working on."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias

# Told the step in words, how many steps of its kind are done, and how many there are.
OnStep: TypeAlias = Callable[[str, int, int], object]


def announced(
    doing: str, groups: Collection[tuple[str, ...]], on_step: OnStep | None
) -> Iterator[tuple[str, ...]]:
    """Each set of views that are the same, once `on_step` has been told of it."""
    for done, names in enumerate(groups):
        if on_step is not None:
            on_step(f"{doing} {' = '.join(names)}", done, len(groups))
        yield names
