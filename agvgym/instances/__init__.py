"""Bundled instances: a folder a problem, with a reference.csv where optima are known."""

from pathlib import Path

from agvgym.errors import InputError
from agvgym.files import PathLike

FOLDER = Path(__file__).parent


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*/*.json"))}


def locate(source: PathLike) -> Path:
    """The file that a path or a bundled name stands for. A user's own file comes first."""
    if Path(source).exists():
        return Path(source)
    if path := (bundled() | {path.name: path for path in FOLDER.glob("*/*.xlsx")}).get(str(source)):
        return path
    raise InputError(f"{source}: no such file, and no bundled instance of that name (see `agvgym list`)")
