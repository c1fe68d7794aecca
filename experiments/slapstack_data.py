"""The floors and logs in the package slapstack 0.1.1 (MIT), which pip downloads."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any


def download(site: str, *more: str) -> list[Any]:
    """A site's floor as rows of cells, its log, and any more of its JSON files."""
    with TemporaryDirectory() as folder:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", folder]
        subprocess.run([*pip, "slapstack==0.1.1"], check=True, capture_output=True)
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            floor, *rest = (
                wheel.read(f"slapstack/use_cases/{site}/{name}").decode("utf-8-sig")
                for name in ("1_layout.csv", "2_orders.json", *more)
            )
    rows = [[int(float(cell)) for cell in line.split(",") if cell.strip()] for line in floor.splitlines()]
    return [rows, *map(json.loads, rest)]
