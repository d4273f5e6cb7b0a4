"""The first promise: what a program could use in a release is still there.

`interface.json` lists the flags, JSON keys and names that the releases' manuals show. A name
leaves it only with an upgrade step in the changelog.
"""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import redcli
from redcli.cli import red as command_group
from tests.support import load, save, scene

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "interface.json").read_text())
METHOD = {
    "denoiser": "gaussian",
    "solver": "admm",
    "preset": "fast",
    "strength": 2,
    "lambda_": 0.02,
    "sigma_f": 3,
    "beta": 0.01,
    "alpha": 1.1,
    "m2": 2,
    "iterations": 2,
    "tol": 0,
    "line_search": False,
    "prior": "laplacian",
    "color": "luma",
    "exact_psf": True,
}


def keys_of(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {k for name, item in items for k in (prefix + name, *keys_of(item, f"{prefix}{name}."))}


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_and_each_of_its_values(command):
    options = command_group.get_command(None, command).params
    by_name = {name: option for option in options for name in option.opts + option.secondary_opts}
    for flag, values in INTERFACE["flags"][command].items():
        assert flag in by_name
        for value in values:
            by_name[flag].type.convert(value, by_name[flag], None)


@pytest.mark.parametrize("command_line", INTERFACE["json_keys"], ids=lambda line: line.split()[0])
def test_every_json_key(red, command_line):
    for name in ("clean.png", "blurred.png"):
        shutil.copy(HERE / "cd32c73" / name, name)
    save("mask.png", 255 * np.eye(*load("clean.png").shape, dtype=np.uint8))
    assert set(INTERFACE["json_keys"][command_line]) <= keys_of(red.json(command_line))


def test_every_name_in_the_library():
    assert set(INTERFACE["names"]) <= set(redcli.__all__)
    check = redcli.check_denoiser("gaussian", scene(24, 24))
    assert all(hasattr(check, name) for name in INTERFACE["check_attributes"])
    for name, fields in INTERFACE["fields"].items():
        assert set(fields) <= {field.name for field in dataclasses.fields(getattr(redcli, name))}


@pytest.mark.parametrize("function", INTERFACE["arguments"])
def test_every_argument_in_its_place(function):
    """A released name that begins with * could only be given by keyword."""
    parameters = inspect.signature(getattr(redcli, function)).parameters
    released = INTERFACE["arguments"][function]
    positional = [name for name in released if not name.startswith("*")]
    assert [n for n, p in parameters.items() if p.kind == p.POSITIONAL_OR_KEYWORD][
        : len(positional)
    ] == positional
    assert {name.lstrip("*") for name in released} <= set(parameters)


def test_every_keyword_of_the_method():
    assert list(METHOD) == INTERFACE["method_keywords"]
    assert redcli.deblur(scene(16, 16), "box:3", **METHOD).shape == (16, 16)
    assert redcli.superres(scene(16, 16), 2, **METHOD).shape == (32, 32)
