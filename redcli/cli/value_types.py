"""Kinds of value that a flag takes, beyond click's own."""

import math
from collections.abc import Callable
from typing import Any

import click


class Number(click.ParamType):  # type: ignore[type-arg]
    """A finite number within limits: click's own float accepts `nan`, which passes any gate."""

    name = "number"

    def __init__(self, low: float = -math.inf, high: float = math.inf, above: bool = False) -> None:
        self._low, self._high, self._above = low, high, above

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a number", param, ctx)
        if number < self._low or (self._above and number == self._low):
            self.fail(
                f"{value} is not {'above' if self._above else 'at least'} {self._low:g}", param, ctx
            )
        if number > self._high:
            self.fail(f"{value} is more than {self._high:g}", param, ctx)
        return number


class Factor(Number):
    """A whole one stays an integer, as reports have always given it."""

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = super().convert(value, param, ctx)
        return int(number) if number.is_integer() else number


class Whole(Number):
    """In place of click's `IntRange`, which puts `[x>=1]` in the help."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            whole = int(value)
        except ValueError:
            self.fail(f"{value!r} is not a whole number", param, ctx)
        super().convert(value, param, ctx)
        return whole


class ListOf(click.ParamType):  # type: ignore[type-arg]
    name = "list"

    def __init__(self, item: Any) -> None:
        self._item = item

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[Any]:
        items = value.split(",") if isinstance(value, str) else value
        return list(
            dict.fromkeys(self._item.convert(str(item).strip(), param, ctx) for item in items)
        )


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """Text that one of our own functions reads, and refuses with a RedError."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._parse(value) if isinstance(value, str) else value
