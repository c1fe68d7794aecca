"""How fast the plant runs, beside SLAPStack, and how that holds for long logs and large sites.

python -m venv peers && peers/bin/pip install slapstack==0.1.1 "numpy<2"
python experiments/speed_plant.py peers/bin/python
"""

import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import wepa
from common import Page

import agvgym
from agvgym.plant.generator.scenarios import retimed
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.pack import pack
from agvgym_agents import solve
from agvgym_agents.solvers.plant import rule

WEEK = 7 * 86_400


def repeated(times: int) -> Plant:
    plant = wepa.load(5)
    return plant.meeting([retimed(order, order.release + n * WEEK) for n in range(times) for order in plant.orders])


def large() -> Plant:
    settings = {"vehicles": 300, "stations": 4800, "hours": 24, "utilisation": 0.3, "battery": 1, "stops": 0}
    return agvgym.generate("plant", kind="warehouse", objective="service_time", **settings)


def measure(make: Callable[[], Plant], whole: bool) -> list:
    """In a process of its own, for the sake of the peak memory."""
    solve("cross-dock")
    plant = make()
    begun = time.process_time()
    solve(plant) if whole else rule.objective(pack(plant, keeps_history=False), rule.Weights())
    seconds, megabytes = time.process_time() - begun, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return [
        len(plant.nodes),
        plant.vehicles,
        len(plant.orders),
        round(seconds, 1),
        round(len(plant.orders) / seconds),
        megabytes,
    ]


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:  # SLAPStack leaves a gigabyte of distances where it runs
        command = [Path(sys.argv[1]).absolute(), Path(__file__).with_name("speed_slapstack.py").absolute()]
        peer = float(subprocess.check_output(command, cwd=scratch).split()[-1])
    cases = {
        "WEPA, week 5": (partial(repeated, 1), False),
        "the same, ten times over": (partial(repeated, 10), False),
        "WEPA, week 5, by `solve`": (partial(repeated, 1), True),
        "a day at a large site": (large, False),
    }
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = [[name, *pool.apply(measure, case)] for name, case in cases.items()]
    page = Page("The speed of the plant")
    page.text(
        "`rule` plays a log with traffic and batteries. Only `solve` also builds the history, and has it checked. "
        f"In the same run, SLAPStack 0.1.1 made {peer:.0f} orders a CPU second in the same warehouse, with 40 vehicles, "
        "always taking its first legal action. It has no traffic, but it also keeps the stock, as we do not."
    )
    page.table(
        ["case", "nodes", "vehicles", "orders", "CPU seconds", "orders a second", "peak MB", "× SLAPStack"],
        [[*row, round(row[-2] / peer)] for row in rows],
    )
