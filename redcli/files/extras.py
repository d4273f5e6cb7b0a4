"""The libraries that only some formats need."""

import importlib
from typing import Any

from redcli.errors import RedError


def require(module: str, extra: str, needed_by: str) -> Any:
    """The module, or an error that names the extra which installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # Whoever installed a wheel or a git URL has no such folder.
        package = module.partition(".")[0].replace("_", "-")
        raise RedError(
            f"{needed_by} needs the {extra} extra: run pip install {package}, "
            f"or pip install '.[{extra}]' in red's folder"
        ) from error
