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
from agvgym_agents import solve
from agvgym_agents.driving.control.master import Master
from agvgym_agents.driving.control.service import Service
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.vda.broker import Access, Line
from agvgym_agents.driving.vda.fleet import read_fleet

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.agents.driving.rig import Rig, wait_for
from tests.agvgym.plant.layouts import loop, stream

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


def driven_service_time(rig: Rig) -> float:
    days = pd.read_csv(rig.folder / "run/results.csv")
    driven = days[days["solver"] == "driven"]
    return float(np.average(driven["service_time"], weights=driven["orders"]))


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
    ordered = (action for order in rig.on("order") for node in order["nodes"] for action in node["actions"])
    kinds = {action["actionId"]: action["actionType"] for action in ordered}
    done = Counter(kinds.get(name) for name in finished)
    return [
        library,
        version,
        rig.count("done"),
        done["pick"],
        done["drop"],
        done["startCharging"],
        len(rig.on("alerts")),
    ]


def chaos(seed: int) -> list[Any]:
    rig, site = rig_for(seed, 1000, vehicles=20)
    mishaps = "--noise", 0.3, "--loss", 0.05, "--downtime", 0.01, "--stop-time", 60, "--seed", seed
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
    keys = "loads_dropped", "loads_handled_twice", "collisions", "faults", "kinds_of_fault"
    return [seed, *(tally[key] for key in keys), handed_over]


def rig_on_loop(edge: float, orders: list[Any], waits_on_edges: bool = True) -> tuple[Rig, Path]:
    """Six vehicles on a one-way loop of 360 m by 90 m, whose four stations are in the lane."""
    RUNS.mkdir(parents=True, exist_ok=True)
    rig, site = Rig(Path(mkdtemp(dir=RUNS))), loop(edge / 3, 6, orders=orders)
    site["nodes"] = [node | {"x": 3 * node["x"], "y": 2.25 * node["y"]} for node in site["nodes"]]
    site["vehicle"] = {
        "length": 1.2,
        "width": 0.8,
        "acceleration": 0.5,
        "turning": 45,
        "waits_on_edges": waits_on_edges,
    }
    agvgym.save(agvgym.load(site), rig.folder / "site.json")
    return rig, rig.folder / "site.json"


def exact(edge: float, waits_on_edges: bool = True) -> list[Any]:
    """At a much higher time scale, the processes' own delays would count as service time."""
    rig, site = rig_on_loop(edge, stream(50, 130) if waits_on_edges else stream(25, 260), waits_on_edges)
    with rig:
        rig.start("emulate", site, "--time-scale", 20)
        rig.end("drive", rig.start("drive", site, "--own-orders"), 900)
    simulated, driven = solve(site).objective, driven_service_time(rig)
    return [
        edge,
        "yes" if waits_on_edges else "no",
        *(round(each, 1) for each in (simulated, driven, above(driven, simulated))),
    ]


def burst(orders: int) -> list[Any]:
    rig, site = rig_on_loop(20, stream(1, 130))
    with rig:
        rig.listen(qos=0)
        rig.start("emulate", site)
        rig.start("drive", site)
        wait_for(lambda: rig.on("state") and rig.on("instantActions"), 300)
        begun = time.monotonic()
        for number in range(orders):
            rig.send("agvgym/orders", {"id": number, "from": "X", "to": "Y"})
        while rig.count("accepted") < orders and time.monotonic() < begun + 120:
            time.sleep(2)
        answers = Counter(each["id"] for each in rig.on("progress") if each["status"] == "accepted")
    return [orders, len(answers), answers.total() - len(answers)]


class TimedMaster(Master):
    delays: list[float]

    def turn(self, line: Line) -> None:
        states = [message.payload for message in list(line.inbox) if message.topic.endswith("/state")] * bool(
            self.clock
        )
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
        Service(lambda: master, Access(f"127.0.0.1:{rig.port}")).run(lambda: time.monotonic() < end)
    busy = sum(bool(link.command) for link in master.links)
    return [scale, busy, len(master.delays), *(1000 * np.percentile(master.delays, [50, 99, 100])).round(1).tolist()]


def part(name: str, measure: Callable[[], list[list[Any]]]) -> list[list[Any]]:
    """Each takes minutes of real time, so a finished one is kept."""
    if not (file := RUNS / f"{name}.json").exists():
        CHECKED.clear()
        FAULTS.clear()
        write_json(file, {"rows": measure(), "checked": CHECKED, "faults": FAULTS})
    return read_json(file)["rows"]


PARTS = {
    "outsiders": lambda: [outsiders("vda-5050-lib", "2.0"), outsiders("vda5050-sdk", "2.1")],
    "chaos": lambda: [chaos(1)],
    "exact": lambda: [exact(2), exact(90), exact(90, waits_on_edges=False)],
    "burst": lambda: [burst(20_000)],
    "latency": lambda: [latency(1, 150)],
}

if __name__ == "__main__":
    benchmarks()
    found = {name: part(name, PARTS[name]) for name in sys.argv[1:] or PARTS}
    if sys.argv[1:]:
        sys.exit(print(found))
    page = Page("Driving over VDA 5050", cores="two cores")
    page.text(
        "Unless it says otherwise, a site is a generated warehouse with batteries. The broker is mosquitto, on loopback. No real vehicle has been driven.",
        "## Vehicles that we did not write",
        "Five serve 50 orders, at 20 times real time. The actions are those that their states gave as finished. The executor of vda5050-sdk "
        "jumps from node to node after a fixed time, and has no battery to drain.",
    )
    page.table(["library", "version", "orders done", "picks", "drops", "charges", "alerts"], found["outsiders"])
    page.text(
        "## When all goes wrong",
        "20 emulated vehicles of all three versions serve 1,000 orders, at 30 times real time. Speeds are off by up to 30%, one message in twenty is lost or repeated, "
        "and each vehicle is in trouble for 1% of its time. The 15 kinds of trouble cover every operating mode and error level. `drive` is killed three times, and the broker once. The first three counts are the emulator's own.",
    )
    header = [
        "site",
        "loads delivered",
        "loads handled twice",
        "collisions",
        "troubles",
        "kinds of trouble",
        "orders handed over",
    ]
    page.table(header, found["chaos"])
    parts = [read_json(RUNS / f"{name}.json") for name in ("outsiders", "chaos")]
    checked = sum((Counter(each["checked"]) for each in parts), Counter())
    page.text(
        "Our messages in those runs were held against the official schemas: "
        + ", ".join(f"{count:,} of version {version}" for version, count in sorted(checked.items()))
        + f". They had {sum(len(each['faults']) for each in parts)} faults.",
        "## Exact vehicles",
        "The mean service time of the same 50 orders, with six vehicles on a loop of 360 m by 90 m, at 20 times real time. "
        "Without waypoints the loop cannot carry that load, so it gets 25 orders at half the rate.",
    )
    page.table(["longest edge, m", "waypoints", "simulated, s", "driven, s", "difference, %"], found["exact"])
    page.text("## A burst of orders", "They are sent at once to a running `drive`. The broker has its default limits.")
    page.table(["sent", "accepted", "answered twice"], found["burst"])
    page.text(
        "## Answering",
        "100 vehicles under the bundled policy, which begin with a backlog of 100 orders. The time runs from a state's timestamp until all that follows from it is on disk and sent.",
    )
    page.table(
        ["time scale", "vehicles under way at the end", "states", "median, ms", "99th percentile", "longest"],
        found["latency"],
    )
