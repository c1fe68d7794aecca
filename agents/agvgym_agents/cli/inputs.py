"""The files that a command was given to read."""

import os
import re
import sys
from itertools import pairwise
from pathlib import Path

_OUTPUTS = "--output", "--plot"


def refuse_replacing_inputs(*outputs: Path) -> None:
    """An input is any file that the command line names: as an argument, in a setting, or in a solver's option."""
    from agvgym.errors import InputError

    words = [word for flag, word in pairwise(sys.argv) if flag not in _OUTPUTS and not word.startswith(_OUTPUTS)]
    names = {name for word in words for name in (word, word.partition("=")[2], *re.split("[=,]", word))}
    inputs = list(filter(os.path.isfile, names))
    for output in filter(Path.is_file, outputs):
        if any(map(output.samefile, inputs)):
            raise InputError(f"{output}: this is an input of the command, and would be replaced; choose another name")


def refuse_replacing_reports(folder: Path, *more: str) -> None:
    """Likewise for what a command writes into a folder. `more` are patterns beside the usual files."""
    refuse_replacing_inputs(
        *(file for pattern in ("results.csv", "paired.csv", *more) for file in folder.glob(pattern))
    )
