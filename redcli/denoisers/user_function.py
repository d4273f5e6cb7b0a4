"""A user's denoiser named as `file.py:function` or `module:function`."""

import hashlib
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType

from redcli.denoisers.guard import Guarded, users_code
from redcli.errors import RedError


def _make_importable(folder: Path) -> None:
    # Last on the path, so that a file in the folder never shadows a library.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _run_file(path: Path, source: bytes) -> ModuleType:
    """Run the file once for each version of its text, with its neighbours importable."""
    name = "red_user_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        _make_importable(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


class ImportedFunction(Guarded):
    """Pickled as its name and its file's text, so that a worker need not see the file."""

    def __init__(self, spec: str, text: bytes | None = None) -> None:
        source, _, attribute = spec.rpartition(":")
        if spec.lower().endswith(".py") or not source or not attribute:
            raise RedError(f"{spec}: name the function too, as in my_filter.py:denoise")
        if source.lower().endswith(".py"):
            path = Path(source).expanduser().resolve()
            if text is None and not path.is_file():
                raise RedError(f"{source}: no such file")
            with users_code(f"{source}: cannot be loaded"):
                text = path.read_bytes() if text is None else text
                module = _run_file(path, text)
            self._spec = f"{path}:{attribute}"
        else:
            _make_importable(Path.cwd())
            with users_code(f"{source}: cannot be imported"):
                module = import_module(source)
            self._spec = spec
        with users_code(f"{source}: has no function {attribute!r}"):
            function: object = reduce(getattr, attribute.split("."), module)
        if not callable(function):
            raise RedError(f"{source}: {attribute!r} is not a function")
        self._text = text
        super().__init__(function, spec)

    def __reduce__(self) -> tuple[type, tuple[str, bytes | None], dict[str, str]]:
        return ImportedFunction, (self._spec, self._text), {"__name__": self.__name__}
