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


BATTERY = {"capacity": 52, "reserve": 10.4, "empty": 10, "loaded": 15, "charge": 80}


class Drawing:
    """Guide paths on a floor of square cells, which count from the top left."""

    def __init__(self, floor: list[list[int]], cell: float) -> None:
        self.floor, self.cell, self.points, self.edges = floor, cell, {}, []
        self.curves: dict[tuple[str, str], list[tuple[float, float]]] = {}

    def node(self, name: str, x: float, y: float) -> str:
        self.points[name] = round(x * self.cell, 2), round((len(self.floor) - y) * self.cell, 2)
        return name

    def bay(self, name: str, x: float, y: float, lane: str) -> str:
        self.edges += [(lane, self.node(name, x, y)), (name, lane)]
        return name

    def swerve(self, origin: str, destination: str) -> None:
        """Draw an edge as an S-curve that begins and ends along the y axis."""
        (x, y), (u, v) = self.points[origin], self.points[destination]
        shares = [step / 8 for step in range(1, 8)]
        self.curves[origin, destination] = [
            (round(x + (u - x) * share**2 * (3 - 2 * share), 3), round(y + (v - y) * share, 3)) for share in shares
        ]

    def with_paths(self, **keys: object) -> dict:
        nodes = [{"name": name, "x": x, "y": y} for name, (x, y) in self.points.items()]
        edges = [{"from": a, "to": b, "via": self.curves.get((a, b), [])} for a, b in self.edges]
        return {"problem": "plant", "nodes": nodes, "edges": edges, "battery": BATTERY} | keys
