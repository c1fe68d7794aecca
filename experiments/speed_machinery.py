"""What each special part buys: a user's job with it, and with its plain twin. About ten minutes, on an idle machine.

It resumes from runs/speed-machinery.json.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import Page

from agvgym.files import read_json, write_json

# Each job prints its seconds. Its first run is on an empty cache.
PRELUDE = """
import time; begun = time.perf_counter()
import numba
{before}
import agvgym, agvgym_agents
from agvgym.core import jit
from agvgym.core.jit import stock
{change}
"""
WHOLE = "\nprint(time.perf_counter() - begun)"
FIRST_STEP = "import gymnasium; env = gymnasium.make('agvgym/Cell-v0'); env.reset(); env.step(0)" + WHOLE
FIRST_POLICY = "agvgym_agents.solve('cell-10', 'policy')" + WHOLE
STOCK_PIPELINE = "jit.backend.PIPELINE.clear()\n"
BATCH = "from random_play import batched; print(1e6 / batched('agvgym/{}-v0', threads=1).steps)"
RULE = "agvgym_agents.solve('cell-10')" + WHOLE
POLICY = "agvgym_agents.solve(agvgym.generate('live-cell'), 'policy')" + WHOLE
JOBS = {
    FIRST_STEP: "a new install's first step in `Cell-v0`",
    FIRST_POLICY: "then its first `solve cell-10 --solver policy`",
    **{BATCH.format(name): f"a million steps of a batch of `{name}-v0`" for name in ("Cell", "Grid", "LiveCell")},
    RULE: "a warm `solve cell-10`",
    POLICY: "a warm `solve` of a live cell by `policy`",
}


def plain(*names: str) -> dict[str, str]:
    return {"change": "\n".join(f"jit.{name} = stock.{name}" for name in names)}


CELLS, GRIDS, LIVE_CELLS = (BATCH.format(name) for name in ("Cell", "Grid", "LiveCell"))
PARTS = {
    "all of `core/jit/tuned`, as on an unknown numba": ({"before": "numba.__version__ = '0'"}, [FIRST_STEP, CELLS]),
    "optimising each kernel once": ({"change": STOCK_PIPELINE}, [FIRST_STEP, FIRST_POLICY]),
    "loading without the compiler": ({"change": "jit.backend.prepare_to_load = stock.prepare_to_load"}, [RULE]),
    "calling a kernel by its address": (plain("bound", "make"), [POLICY]),
    "routes in vector lanes": (plain("least_in_lanes"), [GRIDS]),
    "the grid's compiled generator": (
        {"change": "from agvgym.grid.generator.instances import GridGenerator; GridGenerator.fills = False"},
        [GRIDS],
    ),
    "the shop's generator filling a batch": (
        {"change": "from agvgym.shop.generator.instances import CellGenerator; CellGenerator.fills = False"},
        [CELLS],
    ),
    "the live cell's drafts": (
        {"change": "from agvgym.live_cell.generator.instances import LiveCellGenerator; del LiveCellGenerator._draft"},
        [LIVE_CELLS],
    ),
}


def seconds(job: str, cache: Path, before: str = "", change: str = "") -> float:
    command, folder = [sys.executable, "-c", PRELUDE.format(before=before, change=change) + job], Path(__file__).parent
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}))


DONE = Path("runs/speed-machinery.json")
rows = read_json(DONE) if DONE.exists() else []
with TemporaryDirectory() as scratch:
    usual = Path(scratch, "usual")
    cold = {job: seconds(job, usual) for job in JOBS}
    for number, (part, (without, jobs)) in enumerate(PARTS.items()):
        cache = Path(scratch, str(number)) if "jit" in without.get("change", "jit") else usual
        for job in (job for job in jobs if [part, JOBS[job]] not in [row[:2] for row in rows]):
            pair = [cold[job], seconds(job, cache, **without)]
            if job not in (
                FIRST_STEP,
                FIRST_POLICY,
            ):  # in turns, so that a slow spell of the machine does not bend the ratio
                pair = np.median(
                    [[seconds(job, usual), seconds(job, cache, **without)] for _ in range(2)], axis=0
                ).tolist()
            rows.append([part, JOBS[job], *pair, pair[1] / pair[0]])
            write_json(DONE, rows)

page = Page("What the special parts buy")
page.text(
    "A part stays if it makes a user's job about 1.25 times as fast, or halves the first compile. "
    "First steps are timed once, and the other jobs are means of two processes. "
    "Passing simulations by reference cannot be switched off alone: it is in the first part."
)
page.table(["part", "job", "seconds", "without it", "ratio"], rows)
