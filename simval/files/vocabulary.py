"""Checking the words of a model file."""

from collections.abc import Collection

from simval.errors import unknown


def check_word(place: str, kind: str, word: object, choices: Collection[str]) -> None:
    """Refuse a `word` that is not among `choices`, with the advice that belongs to `place`."""
    if not isinstance(word, str) or word not in choices:
        raise unknown(kind, word, choices, place)
