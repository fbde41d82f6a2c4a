"""The exact methods in words."""

from simval.exact import Method, Route
from simval.validation.wording import METHOD_NAMES

_NAMES = METHOD_NAMES | {Method.PANJER: "Panjer's recursion"}


def method_words(method: str) -> str:
    return _NAMES.get(method, method)


def route_words(route: Route) -> str:
    names = map(method_words, route.method.split("+"))
    return f"{' and '.join(name[:1].upper() + name[1:] for name in names)}: {route.description}"
