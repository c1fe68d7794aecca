"""Driving over VDA 5050: `python experiments/driving.py [PART...]`.

It needs mosquitto and npm, and fetches two outside libraries into runs/.
"""

import json
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
from common import Page, above, benchmarks

import agvgym
from agvgym.files import read_json, write_json
from agvgym.plant.generator.scenarios import retimed
from agvgym_agents.driving.control.master import Master
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.vda.broker import Access, Line
from agvgym_agents.driving.vda.fleet import read_fleet

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.agents.driving.rig import Rig

RUNS, VEHICLES = Path("runs/driving").resolve(), Path(__file__).parent.resolve() / "vehicles"
SITE = {
    "kind": "warehouse",
    "battery": 1,
    "battery_hours": 1,
    "stops": 0,
    "objective": "service_time",
    "utilisation": 0.4,
}
CHECKED, FAULTS = Counter(), []


def rig_for(seed: int, orders: int, fleet: dict[str, Any] | None = None, **settings: Any) -> tuple[Rig, list[Any]]:
    """With a generated site whose orders come at a steady mean rate; and the words for it, and a fleet of all versions."""
    RUNS.mkdir(parents=True, exist_ok=True)
    rig, plant = Rig(Path(mkdtemp(dir=RUNS))), agvgym.generate("plant", seed, **SITE | {"hours": 24} | settings)
    releases = np.random.default_rng(seed).exponential(86_400 / len(plant.orders), orders).cumsum().round()
    agvgym.save(plant.meeting(map(retimed, plant.orders, releases.tolist())), rig.folder / "site.json")
    versions = [{} if fleet else {"version": ("2.0", "2.1", "3.0")[n % 3]} for n in range(plant.vehicles)]
    members = [{"serial": f"AGV-{number}"} | version for number, version in enumerate(versions)]
    (rig.folder / "fleet.json").write_text(json.dumps((fleet or {}) | {"vehicles": members}))
    return rig, [rig.folder / "site.json", "--fleet", rig.folder / "fleet.json"]


def validate(rig: Rig, *names: str) -> None:
    counts, faults = rig.invalid(names)
    CHECKED.update(counts)
    FAULTS.extend(faults)


def service_times(rig: Rig) -> list[float]:
    """Simulated, and driven."""
    days = pd.read_csv(rig.folder / "run/results.csv")
    return [
        np.average(of_solver["service_time"], weights=of_solver["orders"])
        for _, of_solver in days.groupby("solver", sort=False)
    ]


def outsiders(library: str, version: str) -> list[Any]:
    scale, handling = 20, {"parameters": {"stationType": "floor", "loadType": "EPAL"}}
    actions = {name: {"type": name} | handling for name in ("pick", "drop")}
    rig, site = rig_for(1, 50, {"version": version, "actions": actions}, vehicles=5, battery_hours=0.4)
    if library == "vda-5050-lib":
        subprocess.run(["npm", "install", "--silent", "--prefix", RUNS, "vda-5050-lib@1.4.0"], check=True)
        program, path = ["node", VEHICLES / "vda_5050_lib.js"], {"NODE_PATH": str(RUNS / "node_modules")}
    else:
        if not (RUNS / "sdk").exists():
            pip = [sys.executable, "-m", "pip", "install", "-q", "--target", RUNS / "sdk"]
            subprocess.run([*pip, "vda5050-sdk[mqtt]==0.2.0"], check=True)
        program, path = [sys.executable, VEHICLES / "vda5050_sdk.py"], {"PYTHONPATH": str(RUNS / "sdk")}
    with rig:
        rig.listen()
        rig.spawn("vehicles", *program, rig.port, site[0], scale, env=os.environ | path)
        rig.end("drive", rig.start("drive", *site, "--own-orders", "--time-scale", scale), 600)
    validate(rig, "order", "instantActions")
    finished = {
        each["actionId"]
        for state in rig.on("state")
        for each in state["actionStates"]
        if each["actionStatus"] == "FINISHED"
    }
    counts = (sum(name.endswith(f"-{kind}") for name in finished) for kind in ("pick", "drop", "charge"))
    return [library, version, rig.count("done"), *counts, len(rig.on("alerts"))]


def chaos(seed: int) -> list[Any]:
    rig, site = rig_for(seed, 1000, vehicles=20)
    mishaps = "--noise", 0.3, "--loss", 0.05, "--downtime", 0.01, "--stop-time", 120, "--seed", seed
    with rig:
        rig.listen()
        emulator, master = (
            rig.start("emulate", *site, "--time-scale", 30, *mishaps),
            rig.start("drive", *site, "--own-orders"),
        )
        for done in 200, 400, 600, 800:
            while rig.count("done") < done:
                assert master.poll() is None, (rig.folder / "drive.err").read_text()
                time.sleep(2)
            (victim := rig.broker if done == 400 else master).kill()
            victim.wait()
            if victim is master:
                master = rig.start("drive", *site, "--own-orders")
            else:
                rig.start_broker()
        rig.end("drive", master, 900)
        tally = rig.tally(emulator)
    validate(rig, "order", "instantActions", "state", "connection")
    handed_over = sum("goes to another" in alert["text"] for alert in rig.on("alerts"))
    keys = "loads_dropped", "loads_handled_twice", "nodes_held_by_two", "faults"
    return [seed, *(tally[key] for key in keys), handed_over]


def exact(name: str, seed: int, solver: str, **settings: Any) -> list[Any]:
    rig, site = rig_for(seed, 300, vehicles=10, **settings)
    with rig:
        rig.start("emulate", *site, "--time-scale", 30)
        rig.end("drive", rig.start("drive", *site, "--own-orders", "--solver", solver), 900)
    simulated, driven = service_times(rig)
    return [name, f"`{solver}`", round(simulated, 1), round(driven, 1), round(above(driven, simulated), 1)]


class TimedMaster(Master):
    delays: list[float]

    def turn(self, line: Line) -> None:
        states = [message.payload for message in line.inbox if message.topic.endswith("/state")] * bool(self.clock)
        super().turn(line)
        now = time.time()
        self.delays += [now - datetime.fromisoformat(json.loads(state)["timestamp"]).timestamp() for state in states]


def latency(scale: float, seconds: float) -> list[Any]:
    rig, site = rig_for(2, 5000, vehicles=100)
    plant: Any = agvgym.load(site[0])
    log = [retimed(order, max(order.release - plant.orders[100].release, 0)) for order in plant.orders]
    with rig, closing(Store(rig.folder / "run")) as store:
        master = TimedMaster(plant, read_fleet(site[2], plant), "policy", store, log, None)
        rig.start("emulate", *site, "--time-scale", scale)
        master.delays, end = [], time.monotonic() + seconds
        master.run(Access(f"127.0.0.1:{rig.port}"), lambda: time.monotonic() < end)
    busy = sum(bool(link.command) for link in master.links)
    return [scale, busy, len(master.delays), *(1000 * np.percentile(master.delays, [50, 99, 100])).round(1).tolist()]


def part(name: str, measure: Callable[[], list[list[Any]]]) -> list[list[Any]]:
    """Each takes minutes of real time, so a finished one is kept."""
    if not (file := RUNS / f"{name}.json").exists():
        CHECKED.clear()
        FAULTS.clear()
        write_json(file, {"rows": measure(), "checked": CHECKED, "faults": FAULTS})
    return read_json(file)["rows"]


REAL = {"real_vehicles": 1}
PARTS = {
    "outsiders": lambda: [outsiders("vda-5050-lib", "2.0"), outsiders("vda5050-sdk", "2.1")],
    "chaos": lambda: [chaos(1)],
    "exact": lambda: [
        exact("hold whole nodes", 5, "rule"),
        exact("hold whole nodes", 6, "policy"),
        exact("have a clearance, brake and turn", 7, "rule", **REAL),
    ],
    "latency": lambda: [latency(1, 150), latency(5, 60)],
}

if __name__ == "__main__":
    benchmarks()
    found = {name: part(name, PARTS[name]) for name in sys.argv[1:] or PARTS}
    if sys.argv[1:]:
        sys.exit(print(found))
    page = Page("Driving over VDA 5050", cores="two cores")
    page.text(
        "The sites are generated warehouses, with batteries. The broker is mosquitto, on loopback. No real vehicle has been driven.",
        "## Vehicles that we did not write",
        "Five serve 50 orders, at 20 times real time. The actions are those that their states gave as finished. The executor of vda5050-sdk "
        "jumps from node to node after a fixed time, and has no battery to drain.",
    )
    page.table(["library", "version", "orders done", "picks", "drops", "charges", "alerts"], found["outsiders"])
    page.text(
        "## When all goes wrong",
        "20 emulated vehicles of all three versions serve 1,000 orders, at 30 times real time. Speeds are off by up to 30%, one message in twenty is lost or repeated, "
        "and each vehicle is out for 1% of its time. `drive` is killed three times, and the broker once. The first three counts are the emulator's own.",
    )
    header = ["site", "loads delivered", "loads handled twice", "nodes held by two", "drop-outs", "orders handed over"]
    page.table(header, found["chaos"])
    parts = [read_json(RUNS / f"{name}.json") for name in ("outsiders", "chaos")]
    checked = sum((Counter(each["checked"]) for each in parts), Counter())
    page.text(
        "Our messages in those runs were held against the official schemas: "
        + ", ".join(f"{count:,} of version {version}" for version, count in sorted(checked.items()))
        + f". They had {sum(len(each['faults']) for each in parts)} faults.",
        "## Exact vehicles",
        "The mean service time of 300 orders with 10 vehicles, at 30 times real time. `simulate` gives the mean of five replications, and the drive is one draw.",
    )
    page.table(["vehicles that", "solver", "simulated, s", "driven, s", "difference, %"], found["exact"])
    page.text(
        "## Answering",
        "100 vehicles under the bundled policy, which begin with a backlog of 100 orders. The time runs from a state's timestamp until all that follows from it is on disk and sent.",
    )
    page.table(
        ["time scale", "vehicles under way at the end", "states", "median, ms", "99th percentile", "longest"],
        found["latency"],
    )
