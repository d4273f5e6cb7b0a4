"""Flags that say how to restore."""

import click

from redcli.cli.options.base import FILE, POSITIVE, completer, option, together
from redcli.cli.value_types import Number, Parsed, Whole
from redcli.denoisers import ENGINES
from redcli.restore import choices
from redcli.restore.presets import PRESETS
from redcli.solvers import BASELINES, SOLVERS

denoiser = option(
    "--denoiser",
    metavar="NAME",
    shell_complete=completer(*ENGINES),
    help=f"One of ours: {', '.join(ENGINES)}. Or your own: file.py:function, "
    "module:function, model.onnx. [default: unet]",
)
preset = option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    metavar="NAME",
    help="fast, default, best, or paper (RED as published).",
)
strength = option(
    "--strength",
    type=Number(0.05, 100),
    default=1.0,
    help="Above 1 is smoother, below 1 keeps grain. [default: 1]",
)
steering = together(
    option(
        "--amount",
        type=Number(0, 2),
        metavar="0-2",
        help="Take this share of the change, even where red would keep the input. Sharpens a soft "
        "picture too.",
    ),
    option(
        "--only",
        type=FILE,
        metavar="MASK",
        help="Change only the white part of this picture, and less where it is grey. Or a folder "
        "of them, paired by name.",
    ),
    option(
        "--crop",
        type=Parsed("region", choices.parse_crop),
        metavar="X,Y,W,H",
        help="Restore and write only this part of the input, as a quick preview.",
    ),
)
color = option(
    "--color",
    type=click.Choice(choices.COLORS),
    help="Restore every channel, or only the brightness. [default: all]",
)
solver = option(
    "--solver",
    type=click.Choice([*SOLVERS, *BASELINES]),
    default="fp",
    show_default=True,
    help="The algorithm. The last four are classical methods, which use no denoiser.",
)
sigma_f = option(
    "--sigma-f", type=POSITIVE, help="A constant σ_f, the denoiser's level, on the 0-255 scale."
)
weight = option(
    "--lambda",
    "lambda_",
    type=POSITIVE,
    help="A constant λ, the prior's weight, on the 0-255 scale.",
)
tuning = together(
    option("--beta", "--beta0", type=POSITIVE, help="β of admm, or β₀ of pnp."),
    option("--alpha", type=Number(1, 10), help="How much β grows at each step of pnp."),
    option("--m2", type=Whole(1), metavar="N", help="Denoiser calls in each step of admm."),
    option("--line-search", is_flag=True, help="Choose the step of sd by Armijo's rule."),
    option("--iterations", type=Whole(1), metavar="N", help="The most steps to take."),
    option(
        "--tol",
        type=Number(0),
        help="Stop once a step changes the picture by less than this share; 0 runs every step.",
    ),
    option(
        "--prior",
        type=click.Choice(choices.PRIORS),
        default="laplacian",
        help="The penalty: RED's xᵀ(x − f(x)), or ‖x − f(x)‖², which assumes a symmetric Jacobian.",
    ),
)
protect = option(
    "--protect/--no-protect",
    default=None,
    help="Set aside what the blur cannot explain, and keep the input where the result is no "
    "better. [default: on, but off with --preset paper and constant settings]",
)
method = together(preset, strength, protect, denoiser, solver, color, weight, sigma_f, tuning)
