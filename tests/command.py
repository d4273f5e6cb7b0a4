"""The `red` command, as tests run it."""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pytest

from redcli.cli import main
from tests.support import RED


@contextmanager
def _captured(name, descriptor):
    """A file that takes a standard stream, whether Python or a C library writes to it."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as file, ExitStack() as undo:
        kept = os.dup(descriptor)
        undo.callback(os.close, kept)
        undo.callback(os.dup2, kept, descriptor)
        os.dup2(file.fileno(), descriptor)
        with (
            open(descriptor, "w", 1, "utf-8", closefd=False) as stream,
            patch.object(sys, name, stream),
        ):
            yield file


def _run_here(arguments):
    """What `subprocess.run` would give, without the second that Python takes to load numpy."""
    with (
        _captured("stdout", 1) as out,
        _captured("stderr", 2) as err,
        patch.object(sys, "argv", ["red", *arguments]),
        patch.object(sys, "path", list(sys.path)),
        # On the one thread that tests have, `--jobs` would start no worker.
        patch.dict(os.environ, {"RED_THREADS": "2"} if "--jobs" in arguments else {}),
        # Undo what pytest does to logs and warnings, so that stray ones show on standard error.
        patch.object(logging.root, "handlers", []),
        warnings.catch_warnings(record=True) as caught,
        ExitStack() as undo,
    ):
        for hidden in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden)
        for number in (signal.SIGINT, signal.SIGTERM):
            undo.callback(signal.signal, number, signal.getsignal(number))
        with pytest.raises(SystemExit) as ended:
            main()
        out.seek(0)
        err.seek(0)
        stray = "".join(f"{each.category.__name__}: {each.message}\n" for each in caught)
        return subprocess.CompletedProcess(
            arguments, ended.value.code, out.read(), err.read() + stray
        )


class Command:
    def __call__(self, *words, code=0, **options):
        """A string is split at spaces; anything else is one argument.

        Given any option of `subprocess.run`, such as `env`, it runs in a process of its own.
        """
        arguments = [a for w in words for a in (w.split() if isinstance(w, str) else [str(w)])]
        if options:
            options.setdefault("text", "input" not in options)
            done = subprocess.run([*RED, *arguments], capture_output=True, timeout=300, **options)
        else:
            done = _run_here(arguments)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in str(done.stderr)
        return done

    def json(self, *words, code=0):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self(*words, "--json", code=code).stdout, parse_constant=refuse)

    def result(self, *words, code=0):
        (only,) = self.json(*words, code=code)["results"]
        return only

    def refuses(self, *words, saying):
        """Exit code 2 and one line, which holds each of the fragments."""
        (line,) = self(*words, code=2).stderr.splitlines()
        assert all(fragment in line for fragment in saying), line
