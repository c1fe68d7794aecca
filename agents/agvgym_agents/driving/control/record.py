"""`simulate`'s report of what was driven, beside what the simulator expects of the same orders."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import agvgym
from agvgym.core.data.tolerance import typical
from agvgym.formats.reading import collecting_notes
from agvgym.plant.problem import metrics
from agvgym.plant.problem.check import timelines
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Order
from agvgym.plant.problem.routes import Route, StoredRoute
from agvgym.plant.problem.solution import SERVICE, History
from agvgym.plant.problem.timeline import Log
from agvgym_agents.driving.control.store import Store
from agvgym_agents.study.comparison import write_report
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.replication import Draws, Replica
from agvgym_agents.study.summary import Summary, days_of, explain, summarise


def report(
    plant: Plant, solver: str, store: Store, folder: Path, inputs: Mapping[str, str], notes: Sequence[str]
) -> pd.DataFrame | None:
    """None if no order is done."""
    done = store.run("SELECT * FROM orders WHERE status = 'done' ORDER BY release").fetchall()
    done = [row for row in done if {row["origin"], row["destination"]} <= plant.stations.keys()]
    if not done:
        return None
    keys = {"name": "id", "from": "origin", "to": "destination", "release": "release", "due": "due", "weight": "weight"}
    plant = plant.meeting(Order.model_validate({key: row[column] for key, column in keys.items()}) for row in done)
    lab = Lab(plant, Draws(warms_up=False), with_traces=True)
    lab.run([Case(solver)], 1)
    runs = {"simulated": lab[Case(solver)], "driven": [_summary(plant, done, store)]}
    return write_report(lab, runs, folder, inputs, notes, is_driven=True)


def _summary(plant: Plant, done: list[Any], store: Store) -> Summary:
    """Vehicles tell when they arrive, and when their work ends. The rest follows from the site's times."""
    log, paths = Log.of(plant), plant.paths
    vehicles, *times = (np.array([row[key] for row in done]) for key in ("vehicle", "picked", "dropped"))
    stations, owners, ends = np.append(log.origins, log.destinations), np.tile(vehicles, 2), np.concatenate(times)
    history, stays = History([], np.zeros(len(done), SERVICE), plant.footprint), np.zeros(len(ends))
    for vehicle in range(plant.vehicles):
        rows = store.run("SELECT node, time FROM visits WHERE vehicle = ? ORDER BY rowid", vehicle).fetchall()
        rows = [row for row in rows if row[0] in paths.index] or [(plant.parking[vehicle], 0.0)]
        places, arrivals = np.array(paths.numbers([row[0] for row in rows])), np.array([row[1] for row in rows])
        arrivals[0], is_vehicle = 0, owners == vehicle
        drives = np.append(paths.times, 0)[paths.edges_between(places[:-1], places[1:])]
        departures = np.append(np.maximum(arrivals[1:] - drives, arrivals[:-1]), np.inf)
        visits = (np.searchsorted(arrivals, ends[is_vehicle]) - 1).clip(0)
        np.maximum.at(departures, visits, ends[is_vehicle])
        stays[is_vehicle] = ends[is_vehicle] - arrivals[visits]
        history.routes.append(StoredRoute().add(Route(places, np.zeros(len(places)), arrivals, departures)))
    usual = pd.Series(stays).groupby(stations).median().reindex(range(len(plant.stations)))  # they may be quicker
    plant, services = _handling_in(plant, np.fmin(usual, plant.layout.handling)), history.services
    services["order"], services["vehicle"] = np.arange(len(done)), vehicles
    services["pickup"], services["drop"] = np.split(ends - plant.layout.handling[stations], 2)
    totals = [metrics.totals(timeline) for timeline in timelines(plant, log, history)]
    figures = metrics.summarise(plant, log, history, totals, typical(paths.times.tolist()))
    causes, traces = explain(Replica(plant), history, with_traces=True)
    return replace(summarise(Replica(plant), history, figures, days_of(plant)), causes=causes, traces=traces)


def _handling_in(plant: Plant, times: np.ndarray) -> Plant:
    stations = {name: {"time": time} for name, time in zip(plant.stations, times.tolist())}
    with collecting_notes(quiet=True):
        changed = agvgym.load(plant, stations=stations)
    assert isinstance(changed, Plant)
    return changed
