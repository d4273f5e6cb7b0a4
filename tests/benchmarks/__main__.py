"""Measure red. Each section prints Markdown, and resumes from the figures in the output folder.

    python -m tests.benchmarks DATA [SECTION...] [-o FOLDER]

DATA holds the folders paper, set12, shake, real and train-more. Without sections, all but `paper`
are run.
"""

import argparse
from importlib import import_module
from pathlib import Path

from tests.benchmarks.notebook import Notebook

SECTIONS = (
    "quality",
    "real",
    "ordeals",
    "speed",
    "sweep",
    "robustness",
    "camera",
    "size",
    "factors",
    "holes",
    "volumes",
    "stars",
    "bursts",
    "scoring",
    "engines",
    "deep_inverse",
    "operators",
    "stages",
    "paper",
)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("-o", "--output", type=Path, default=Path("build/benchmarks"))
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    if not (options.data / "paper").is_dir():
        parser.error(f"{options.data} has no folder named paper")
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.sections or SECTIONS[:-1]:
        print(f"## {name}\n", flush=True)
        notebook = Notebook(options.output / f"{name}.json")
        for text in import_module(f"tests.benchmarks.{name}").run(
            options.data, notebook, options.output
        ):
            print(text, flush=True)


if __name__ == "__main__":
    main()
