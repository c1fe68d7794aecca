"""Public benchmark sets by name. We ship their addresses, checksums and reference values, but not their files."""

import csv
import os
from functools import cache
from pathlib import Path
from urllib.parse import quote

from agvgym.errors import InputError
from agvgym.files import write_atomically

_HOST = "https://raw.githubusercontent.com"


@cache
def public_sets() -> dict[str, list[dict[str, str]]]:
    sets: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(Path(__file__).with_suffix(".csv").read_text().splitlines()):
        sets.setdefault(row["set"], []).append(row)
    return sets


def fetch(name: str) -> Path:
    """A folder with the set's files and its `reference.csv`. Only what is missing or damaged is downloaded."""
    import pooch

    rows, host = public_sets()[name], os.environ.get("AGVGYM_MIRROR", _HOST).rstrip("/")
    folder = Path(os.environ.get("AGVGYM_DATA") or pooch.os_cache("agvgym") / "sets", name)
    for row in rows:
        address = f"{host}/{row['repository']}/{row['commit']}/{quote(row['path'])}"
        try:
            pooch.retrieve(address, f"sha256:{row['sha256']}", row["file"], folder)
        except (OSError, ValueError) as error:
            if (response := getattr(error, "response", None)) is not None:
                response.close()  # pooch leaves a refused request open
            raise InputError(f"{name}: {address} could not be fetched: {error}") from None
    lines = [f"{Path(row['file']).stem},{row['lower']},{row['upper']}\n" for row in rows]
    write_atomically(folder / "reference.csv", "".join(["instance,lower,upper\n", *lines]))
    return folder
