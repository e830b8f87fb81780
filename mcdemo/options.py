"""Typed solver options. Their ranges and help feed validation, the page's controls and the command's help."""

import dataclasses
import numbers
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from mcdemo.errors import InputError

MAX_ITER = 100_000


@dataclass(frozen=True)
class Option:
    """One option of a solver. A default of None means that the solver chooses from the data."""

    name: str
    kind: type
    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()

    @property
    def allowed(self) -> str:
        """The values that the option takes, in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.kind is bool:
            return "true or false"
        return f"a {'whole ' * (self.kind is int)}number from {self.low:g} to {self.high:g}"

    def check(self, value: Any) -> Any:
        """Return `value` as the option's type, or raise InputError."""
        if value is None and self.default is None:
            return None
        if self.kind in (bool, str):
            valid = isinstance(value, self.kind)
        else:
            family = numbers.Integral if self.kind is int else numbers.Real
            valid = isinstance(value, family) and not isinstance(value, bool)
        if valid and self.choices:
            valid = value in self.choices
        elif valid and self.low is not None:
            valid = self.low <= value <= self.high
        if not valid:
            raise InputError(f"The option {self.name} must be {self.allowed}, not {value!r:.40}.")
        return self.kind(value)

    def parse(self, text: str) -> Any:
        """Read a value as typed in a link or on the command line."""
        try:
            value = {"true": True, "false": False}[text.lower()] if self.kind is bool else self.kind(text)
        except (KeyError, ValueError):
            value = text
        return self.check(value)


def option(
    default: Any, help: str, low: float | None = None, high: float | None = None, *, choices: tuple[Any, ...] = ()
) -> Any:
    """Declare a field of a Settings class."""
    return dataclasses.field(default=default, metadata={"help": help, "low": low, "high": high, "choices": choices})


def max_iter_option(default: int) -> Any:
    return option(default, "Stop after this many iterations.", 1, MAX_ITER)


@dataclass(frozen=True)
class Settings:
    """A dataclass whose fields are declared with `option`."""

    @classmethod
    def describe(cls) -> Mapping[str, Option]:
        """The options that are plain values, by name."""
        return _describe(typing.cast(Any, cls))

    @classmethod
    def build(cls, owner: str, given: Mapping[str, Any]) -> Self:
        """Check what a caller passed."""
        names = [field.name for field in dataclasses.fields(cls)]
        for name in given:
            if name not in names:
                raise InputError(f"{owner} has no option {name!r:.40}. Its options are {', '.join(names)}.")
        known = cls.describe()
        return cls(**{name: known[name].check(value) if name in known else value for name, value in given.items()})


@dataclass(frozen=True)
class Options(Settings):
    """The options that every solver takes. Subclasses add their own and restate these defaults."""

    max_iter: int = max_iter_option(200)
    tol: float = option(1e-4, "Stop when an iteration gains less than this share.", 0, 1)


@cache
def _describe(cls: Any) -> dict[str, Option]:
    hints = typing.get_type_hints(cls)
    return {
        field.name: Option(
            field.name, (*typing.get_args(hints[field.name]), hints[field.name])[0], field.default, **field.metadata
        )
        for field in dataclasses.fields(cls)
        if field.metadata
    }
