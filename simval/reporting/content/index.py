"""What the index of several reports lists."""

from collections.abc import Sequence
from typing import NamedTuple


class Entry(NamedTuple):
    """A line of the index. `outcome` is a verdict, or says why there is none and no `folder`.

    `views` are the only ones that the verdict covers, if it does not cover all.
    """

    model_file: str
    outcome: str
    remarks: Sequence[str]
    title: str = ""
    folder: str | None = None
    views: Sequence[str] = ()
