"""How many parts a model may have. Each limit is far above real use."""

from collections.abc import Sized

from simval.errors import ModelError

_MOST = {
    "lines": (1000, "merge lines, or list the policies as one portfolio, which has one view"),
    "factors": (1000, "let lines share them, which makes those lines move together"),
    "treaties": (200, "split the programme between models, each of which gives its own net"),
    "reinstatements": (1000, "leave the key out for unlimited free ones"),
    "expected figures": (10_000, "check a whole table with simval audit"),
    "levels": (1000, "ask a solution for more in Python"),
    "retentions": (1000, "ask a solution for more in Python"),
}


def check_number(kind: str, parts: Sized) -> None:
    most, remedy = _MOST[kind]
    if len(parts) > most:
        raise ModelError(f"there are {len(parts):,} {kind}, and the limit is {most:,}; {remedy}")
