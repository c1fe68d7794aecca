"""A new future for a plant, from stretches of the part of its log that has been seen."""

from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.futures import merged, more_to_come
from agvgym.errors import InputError
from agvgym.plant.generator.scenarios import draw_stops, retimed
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR, Stop
from agvgym.plant.simulation.pack import by_due, stop_events
from agvgym.plant.simulation.state import State

_STRETCH, _RUN = 2 * HOUR, 20  # seconds of an earlier day, and orders in a row
_USUAL_STOP = 300.0
_SOON = 0.1


def redraw(plant: Plant, old: State, _: Any, rng: np.random.Generator) -> tuple[Plant, State]:
    """It alters `old`, but none of the arrays that are the same for all copies."""
    now, past = float(old.clock["now"]), old.orders[: old.clock["released"]]
    if not len(past):  # only a vehicle's stop can have woken the dispatcher
        raise InputError("no order has been seen yet, so there is nothing to draw a future from")
    seen = {number: plant.orders[number] for number in past["number"].tolist()}
    models, releases = _from_earlier_days(past["release"], now, rng)
    if len(models) < max(seen) + 1 - len(seen) or not len(models):
        models, releases = _from_runs(past["release"], now, more_to_come(seen), float(old.site["unit"]), rng)
    new = past[models]
    orders = [retimed(seen[number], time) for number, time in zip(new["number"].tolist(), releases.tolist())]
    new["due"], new["release"] = np.maximum(new["due"] - new["release"] + releases, 0), releases
    new["overtaken"], new["is_late"], new["done"], new["vehicle"] = 0, False, False, NONE
    orders, new["number"] = merged(seen, orders)
    plant = plant.meeting(orders, _stops(plant, past["release"][0], now, releases[-1], rng))

    state = old._replace(
        orders=np.concatenate([past, new], dtype=past.dtype), stop_events=stop_events(plant), site=old.site.copy()
    )
    if not state.site["counts_tardiness"]:  # a mean over the orders
        state.episode["cost"] *= state.site["weight"] / state.orders["weight"].sum()
    state.site["weight"] = state.orders["weight"].sum()
    state.site["orders"], state.site["stop_events"] = len(orders), len(state.stop_events)
    state.clock["next_stop"] = np.count_nonzero(state.stop_events["time"] <= now)
    return plant, state._replace(by_due=by_due(state.orders))


def _from_earlier_days(seen: np.ndarray, now: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The next day, in stretches from about the same time of day. There is none before a whole day has been seen."""
    models, releases = [np.zeros(0, int)], [np.zeros(0)]
    if now - seen[0] > DAY:
        for start in np.arange(now, now + DAY, _STRETCH):
            days = 1 + rng.integers((start - seen[0]) // DAY)
            source = min(start - days * DAY + rng.uniform(-0.25, 0.25) * _STRETCH, now - _STRETCH)
            models.append(np.arange(*np.searchsorted(seen, [source, source + _STRETCH])))
            releases.append(seen[models[-1]] - source + start + _SOON)
    return np.concatenate(models), np.concatenate(releases)


def _from_runs(
    seen: np.ndarray, now: float, count: int, unit: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Runs of orders keep their gaps, so that a batch stays one. The gap before a run is drawn."""
    models = ((rng.integers(len(seen), size=(count // _RUN + 1, 1)) + np.arange(_RUN)) % len(seen)).ravel()[:count]
    gaps = np.diff(seen, prepend=seen[0])[models]
    drawn = (np.arange(count) % _RUN == 0) | (models == 0)
    gaps[drawn] = rng.exponential((now - seen[0] + unit) / len(seen), np.count_nonzero(drawn))
    return models, now + _SOON + gaps.cumsum()


def _stops(plant: Plant, start: float, now: float, end: float, rng: np.random.Generator) -> list[Stop]:
    """As often, and as long, as so far."""
    begun = [stop for stop in plant.stops if stop.start <= now]
    over = [stop.end - stop.start for stop in begun if stop.end <= now]
    mean = (sum(over) + _USUAL_STOP) / (len(over) + 1)
    past = [
        stop if stop.end <= now else stop.model_copy(update={"end": now + 1 + rng.exponential(mean)}) for stop in begun
    ]
    downtime = min(len(begun) * mean / (plant.vehicles * (now - start + HOUR)), 0.5)
    return past + draw_stops(plant.vehicles, now + _SOON, end, downtime, mean, rng)
