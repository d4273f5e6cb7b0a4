"""Command lines that come from habit or a guess, answered with what was probably meant."""

import os
import shlex
from collections.abc import Sequence

from redcli.errors import RedError

_OTHER_NAMES = {
    "fix": "restore enhance improve mend auto",
    "superres": "upscale upsample upsize enlarge resize scale zoom super-resolution sr",
    "deblur": "sharpen unblur deconvolve deconvolution deconv deshake refocus",
    "denoise": "noise despeckle degrain smooth clean",
    "merge": "stack burst combine average fuse coadd drizzle",
    "inpaint": "fill heal retouch repair",
    "degrade": "blur shrink downscale simulate",
    "score": "diff psnr ssim metrics measure",
    "compare": "benchmark bench rank",
    "check-denoiser": "check",
    "train": "finetune fine-tune",
    "--help": "help usage man ?",
    "--version": "version",
}
_LIKENESS = 0.7  # Lower corrects worse typing, and takes more unrelated words for it.


def unknown_command(words: Sequence[str], commands: Sequence[str]) -> str:
    """What to say when the first of `words` is none of the `commands`."""
    from difflib import get_close_matches

    meanings = {word: name for name, others in _OTHER_NAMES.items() for word in others.split()}
    meanings |= {name: name for name in commands}
    typed, problem = words[0], f"there is no command {words[0]!r}"
    known = typed.lower() in meanings
    if not known and (os.path.exists(typed) or os.path.splitext(typed)[1]):
        return f"{problem}; say what to do first, as in: {shlex.join(['red', 'fix', typed])}"
    if not (close := get_close_matches(typed.lower(), meanings, 1, _LIKENESS)):
        return f"{problem}; the commands are {', '.join(commands)}"
    meant = meanings[close[0]]
    if meant == "--help" and len(words) > 1 and meanings.get(words[1].lower()) in commands:
        meant = f"{meanings[words[1].lower()]} --help"
    return f"{problem}; did you mean: red {meant}"


def check_output_is_flagged(command: str, inputs: Sequence[str], output: str | None) -> None:
    """Refuse `in.jpg out.jpg` and `in/ out/`. A last input that exists is taken as an input."""
    *sources, last = inputs
    if output is not None or not sources or not last or os.path.lexists(last):
        return
    if not all(source == "-" or os.path.exists(source) for source in sources):
        return
    # Among several files, one more that is missing is only a bad file of the batch.
    if len(sources) == 1 or not os.path.splitext(last)[1]:
        shown = shlex.join(sources[:2]) + " ..." * (len(sources) > 2)
        problem = "is not an input here" if last == "-" else "there is no such file or folder"
        raise RedError(
            f"{last}: {problem}; if it is the output, put -o before it: "
            f"red {command} {shown} -o {shlex.quote(last)}"
        )
