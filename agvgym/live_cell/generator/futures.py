"""A new future for a running cell: other arrivals, breakdowns and times, from the present on."""

from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.futures import merged, more_to_come
from agvgym.live_cell.generator.scenarios import LiveCellScenarios, OnCell, as_breakdowns
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.pack import assemble, future_of
from agvgym.live_cell.simulation.state import CARRYING, FETCHING, MACHINING, State
from agvgym.shop.simulation import pack as planning
from agvgym.shop.simulation.state import State as Plan

_FACTORS = "empty_factor", "loaded_factor", "work_factor"
_USUAL = LiveCellScenarios()
_SOON = 1e-3  # the times of a scenario are rounded to this


def redraw(scenario: LiveCell, live: State, generator: Any, rng: np.random.Generator) -> tuple[LiveCell, State]:
    """By the settings that drew the scenario, or else by what has been seen of it. It alters `live`."""
    now, cell = float(live.clock["now"]), scenario.cell
    families = cell.families
    seen = {number: cell.jobs[number] for number in live.arrivals[: live.clock["arrived"]].tolist()}
    mix = cell.model_copy(update={"jobs": tuple(seen.values()) or cell.jobs})
    packed = planning.pack(mix)
    settings, count = _estimated(scenario, live, packed), more_to_come(seen)
    if isinstance(generator, OnCell):
        known = generator.settings
        settings = known if known.jobs else known.model_copy(update={"arrival_rate": settings.arrival_rate})
        if known.jobs:
            mix, packed, count = generator.cell, generator.mix, known.jobs - len(seen)
    jobs, _ = merged(seen, list(settings.arrivals(packed, count, now + _SOON, rng).jobs(mix)))
    cell = cell.model_copy(update={"jobs": tuple(jobs)})

    past = [
        each
        if each.end <= now
        else each.model_copy(update={"end": now + _SOON + rng.exponential(scenario.repair_time)})
        for each in scenario.breakdowns
        if each.start <= now
    ]
    plan = planning.pack(cell)
    future = as_breakdowns(
        cell, settings.outages(plan, scenario.repair_time, now + _SOON, rng) if scenario.repair_time else []
    )
    scenario = scenario.model_copy(update={"cell": cell, "breakdowns": (*past, *future), "factors": ()})
    scenario = scenario.model_copy(update={"warm_up": min(scenario.warm_up, len(jobs) - 1)})
    new = _carried_over(live, assemble(plan, future_of(scenario)), np.array(list(seen), int))
    if cell.setups:  # other jobs give the families other numbers
        names, numbers = [None, *families], {name: number for number, name in enumerate([None, *cell.families])}
        for machine in new.resources[: len(cell.locations)]:
            machine["family"] = numbers[names[machine["family"]]]
    _draw_times(new, settings, rng)
    factors, bounds = new.log[list(_FACTORS)].tolist(), new.routes[["first_step", "end_step"]].tolist()
    return scenario.model_copy(update={"factors": tuple(tuple(factors[first:end]) for first, end in bounds)}), new


def _estimated(scenario: LiveCell, live: State, mix: Plan) -> LiveCellScenarios:
    """Each estimate starts from the usual settings, as if from one observation."""
    now, cell, repair = float(live.clock["now"]), scenario.cell, scenario.repair_time
    finished = np.zeros(len(live.log), bool)
    for number in live.arrivals[: live.clock["arrived"]]:
        finished[live.routes[number]["first_step"] : live.jobs[number]["step"]] = True
    errors = np.log(live.log["work_factor"][finished & (live.log["start"] != NONE)])
    settings = {
        "arrival_rate": (live.clock["arrived"] + 1) / ((now + _USUAL.time_between_arrivals(mix)) or 1),
        "noise": np.sqrt((errors @ errors + _USUAL.noise**2) / (len(errors) + 1)) * bool(scenario.factors),
    }
    for kind, units in ("machine", np.count_nonzero(mix.places["options"])), ("vehicle", cell.fleet_size):
        failures = sum(each.start <= now and getattr(each, kind) is not None for each in scenario.breakdowns)
        usual = getattr(_USUAL, f"{kind}_downtime")
        settings[f"{kind}_downtime"] = min((failures + 1) * repair / ((units * now + repair / usual) or 1), 0.5)
    return _USUAL.model_copy(update=settings)


def _carried_over(old: State, new: State, seen: np.ndarray) -> State:
    """The present, in the arrays of another future. A job's steps and options may stand elsewhere in them."""
    firsts, old_firsts = new.routes["first_step"][seen], old.routes["first_step"][seen]
    for first, old_first, end in zip(firsts, old_firsts, old.routes["end_step"][seen]):
        new.log[first : first + end - old_first] = old.log[old_first:end]
    new.log[~np.isin(new.steps["job"], seen)] = (1, 1, 1, *[NONE] * 8)
    shifts = np.zeros(max(len(new.jobs), len(old.jobs)), int)
    shifts[seen] = new.steps["first_option"][firsts] - old.steps["first_option"][old_firsts]
    jobs = old.jobs[seen]
    jobs["step"] += firsts - old_firsts
    jobs["option"] += shifts[seen] * (jobs["option"] != NONE)
    old.rows["option"] += shifts[old.rows["job"].clip(0, len(shifts) - 1)]
    new.jobs[seen] = jobs
    for name, count in ("present", old.clock["present"]), ("charges", old.clock["charges"]):
        getattr(new, name)[:count] = getattr(old, name)[:count]
    old.clock["outages"], old.clock["closing"] = new.clock["outages"], new.cell["jobs"]
    old.clock["next_outage"] = np.count_nonzero(new.outages["time"] <= old.clock["now"])
    if not old.clock["objective"]:  # a mean over the jobs
        old.episode["cost"] *= old.clock["weights"] / new.clock["weights"]
    old.clock["weights"] = new.clock["weights"]
    return new._replace(episode=old.episode, clock=old.clock, resources=old.resources, rows=old.rows)


def _draw_times(live: State, settings: LiveCellScenarios, rng: np.random.Generator) -> None:
    """Those not begun are drawn anew, and those under way from the times that are longer than they have taken."""
    log = live.log
    for name, begun in zip(_FACTORS, ("vehicle", "pickup", "start")):
        log[name] = np.where(log[begun] == NONE, settings.factors(len(log), rng), log[name])
    for resource in live.resources[: live.cell["places"] + live.cell["vehicles"]]:
        if resource["doing"] in (FETCHING, CARRYING, MACHINING) and (planned := resource["planned"]):
            name = _FACTORS[(FETCHING, CARRYING, MACHINING).index(resource["doing"])]
            job, paused = live.jobs[resource["job"]], resource["down"] > 0
            entry = log[job["step"] if resource["doing"] == MACHINING else live.options[job["option"]]["step"]]
            taken = entry[name] - (resource["until"] - (0 if paused else live.clock["now"])) / planned
            drawn = settings.factors(64, rng)
            factor = next(iter(drawn[drawn >= taken]), taken)
            resource["until"] = max(
                resource["until"] + planned * (factor - entry[name]), 0 if paused else live.clock["now"]
            )
            entry[name] = factor
