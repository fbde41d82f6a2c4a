"""The base of the model's frozen records: pydantic checks them, and ModelError reports it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeAlias, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from simval.distributions.parameters import NON_NEGATIVE, POSITIVE, Domain, Number, Text
from simval.errors import ModelError, unknown

# The cube of a contract's amount, which a third moment needs, must not overflow.
_LARGEST_TERM = 1e100

_Item = TypeVar("_Item")
# A field that is given as any sequence, and kept as a tuple.
if TYPE_CHECKING:
    Listed: TypeAlias = Sequence[_Item]
else:
    Listed = tuple[_Item, ...]


def within(domain: Domain) -> BeforeValidator:
    """Check a field as a distribution's parameter is checked, with the same messages."""
    return BeforeValidator(domain.checked)


def one_of(kind: str, choices: tuple[str, ...]) -> BeforeValidator:
    def checked(value: Any) -> Any:
        if value not in choices:
            raise unknown(kind, value, choices, place=kind)
        return value

    return BeforeValidator(checked)


def _not_blank(name: str) -> str:
    if not name.strip():
        raise ModelError("must not be empty")
    return name


def _cap(value: Any) -> float:
    if isinstance(value, int | float) and value > _LARGEST_TERM:
        raise ModelError(f"must be at most {_LARGEST_TERM:g}; leave the key out for no cap")
    return POSITIVE.checked(value)


def _threshold(value: Any) -> float:
    amount = NON_NEGATIVE.checked(value)
    if amount > _LARGEST_TERM:
        raise ModelError(f"must be at most {_LARGEST_TERM:g}; got {amount:g}")
    return amount


TERM = Number(f"from 0 to {_LARGEST_TERM:g}", 0, _LARGEST_TERM)
Name = Annotated[str, within(Text()), AfterValidator(_not_blank)]
Positive = Annotated[float, within(POSITIVE)]
Cap = Annotated[float, BeforeValidator(_cap)]
Threshold = Annotated[float, BeforeValidator(_threshold)]
NonNegative = Annotated[float, within(NON_NEGATIVE)]
AtLeastOne = Annotated[
    int, within(Number("a whole number, 1 or more, and below 9e15", 1, 2**53, whole=True))
]
LOADING = Number("a rate of -1 or more, such as 0.2", -1)
OPEN_UNIT = Number("above 0 and below 1", 0, 1, open_low=True, open_high=True)


class Record(BaseModel):
    """Immutable, built from keywords, and intolerant of unknown ones.

    Type checkers take the keywords from the fields. A record that accepts wider types than it
    keeps declares its own `__init__` for them, under TYPE_CHECKING.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    # Fields that came after format 1 was released: see `recorded_fields`.
    _later_fields: ClassVar[tuple[str, ...]] = ()

    def __init__(self, /, **fields: Any) -> None:
        self.check_keys(fields)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise ModelError(_explained(error.errors()[0])) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Show help() the keywords and defaults, where pydantic would show every validator."""
        cls.__signature__ = Signature(
            [
                Parameter(
                    name,
                    Parameter.KEYWORD_ONLY,
                    default=Parameter.empty if field.is_required() else field.default,
                )
                for name, field in cls.model_fields.items()
            ]
        )

    @classmethod
    def check_keys(cls, keys: Iterable[str]) -> None:
        """Refuse a key that is not a field, and suggest the likeliest one."""
        for key in keys:
            if key not in cls.model_fields:
                place = getattr(cls, "type", cls.__name__.lower())
                raise unknown("key", key, cls.model_fields, place)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """The fields that differ from their defaults."""
        for name, field in type(self).model_fields.items():
            if field.repr and getattr(self, name) != field.default:
                yield name, getattr(self, name)

    def __str__(self) -> str:
        return repr(self)

    def __eq__(self, other: object) -> bool:
        # Fields alone: pydantic would also compare what has been cached beside them.
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in type(self).model_fields
        )

    def __hash__(self) -> int:
        values = (getattr(self, name) for name in type(self).model_fields)
        return hash(tuple(frozenset(v.items()) if isinstance(v, dict) else v for v in values))

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))


def recorded_fields(record: Record) -> dict[str, Any]:
    """The fields that files and digests hold.

    A later field is left out at its default, so a model that does not use it keeps its saved
    file and its checkpoints.
    """
    return {
        name: getattr(record, name)
        for name, field in type(record).model_fields.items()
        if name not in record._later_fields or getattr(record, name) != field.default
    }


def _explained(problem: Mapping[str, Any]) -> str:
    place = [f"item {part + 1}" if isinstance(part, int) else part for part in problem["loc"]]
    if problem["type"] == "missing":
        return ": ".join([*place[:-1], f"the key {place[-1]!r} is missing; add it"])
    if problem["type"] == "value_error":
        return ": ".join([*place, str(problem["ctx"]["error"])])
    wanted = problem["msg"].replace("Input should", "must").replace("valid tuple", "list")
    wanted = wanted.replace("a valid boolean", "true or false")
    return ": ".join([*place, f"{wanted}; got {problem['input']!r}"])
