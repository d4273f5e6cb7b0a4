"""`red degrade`"""

from typing import Any

from redcli.cli import options


@options.command("output psf scale noise seed")
@options.inputs
@options.psf(None, "none, or bicubic with --scale", stacks=True)
@options.together(options.shrinking, options.noise, options.seed, options.writing)
@options.together(
    options.forward_model, options.save_psf(), options.scoring, options.reporting, options.reading
)
@options.together(options.stacks, options.selecting, options.parallel)
def degrade(**flags: Any) -> int:
    """Blur, shrink or add noise, to make test pictures.

    INPUTS are files, folders, or - for standard input.

    \b
    Examples:
      red degrade clean.png -o blurred.png --psf gaussian:1.6 --noise 2 --seed 0
      red degrade clean/ -o small/ --scale 3
    """
    from redcli.cli import flags as parsed
    from redcli.cli import restoring, running
    from redcli.jobs.degrading import Degrading

    gates = parsed.gates_from(flags, has_reference=flags["scale"] == 1)
    config = parsed.job_config_from(flags, simulated=True)
    tasks, saved_psfs = restoring.planned(flags, "degraded", config)
    report = running.run(
        flags, Degrading(config, saved_psfs), tasks, gates.judge, **restoring.resolved(config)
    )
    return running.publish(report, flags)
