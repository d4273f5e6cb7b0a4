"""From a function's spare keywords to a method."""

import difflib
import inspect
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import Any

from redcli.restore.settings import Method


def method_from(
    function: Callable[..., object], keywords: dict[str, Any], without: Collection[str] = ()
) -> Method:
    """A keyword that `function` does not take is a `TypeError`, as it is for any function."""
    taken = {field.name for field in fields(Method)} - {"skipped_stages", *without}
    for name in sorted(keywords.keys() - taken):
        known = [*taken, *inspect.signature(function).parameters]
        hint = "".join(f". Did you mean {n!r}?" for n in difflib.get_close_matches(name, known, 1))
        raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}{hint}")
    return Method(**keywords)
