"""The one place that opens a network."""

import os
from functools import cache
from typing import Any

import numpy as np

from redcli.arrays import Array
from redcli.denoisers.stored import FOLDER
from redcli.errors import RedError
from redcli.threads import thread_count


def open_session(model: bytes | str, threads: int | None = None) -> Any:
    """An onnxruntime session on the CPU, for a model's bytes or its path."""
    # Its official builds send telemetry, unless this is set before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # A host program may have loaded it first.
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads or thread_count(), 4
    # Idle workers that spin would take the cores from the FFTs between two calls.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


@cache
def shared_session(model: bytes, threads: int) -> Any:
    """Opened once for each model and thread count."""
    return open_session(model, threads)


@cache
def int8_is_quicker() -> bool:
    """It is with AVX2. The choice is not timed, so that a machine always gives the same result."""
    found = np.show_config(mode="dicts")["SIMD Extensions"]
    return not {"AVX2", "X86_V3"}.isdisjoint([*found.get("baseline", ()), *found.get("found", ())])


@cache
def shipped_bytes(name: str) -> bytes:
    return (FOLDER / name).read_bytes()


def run(
    model: bytes, name: str, inputs: dict[str, Array], threads: int | None = None
) -> list[Array]:
    """The outputs of one of our own networks."""
    try:
        return list(shared_session(model, threads or thread_count()).run(None, inputs))
    except Exception as error:  # onnxruntime's own types, which share no useful base.
        if "alloc" in str(error).lower():
            raise MemoryError from error
        raise RedError(f"{name} failed: {' '.join(str(error).split())[:200]}") from error
