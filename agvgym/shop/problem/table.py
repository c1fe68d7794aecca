"""A schedule as the rows of a table."""

from typing import Any

from agvgym.core.data.calendar import date_of
from agvgym.core.data.instance import Solution
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule, Trip
from agvgym.shop.problem.timeline import Activity, Spans, Work, machine_work, setup_spans, timelines


def tabulate(shop: Shop, solution: Solution) -> list[dict[str, Any]]:
    schedule = Schedule.model_validate(solution)
    return tabulate_work(shop, machine_work(shop, schedule), timelines(shop, schedule))


def tabulate_work(
    shop: Shop, work: Work, walks: list[list[Activity]], setups: Spans | None = None
) -> list[dict[str, Any]]:
    """Every activity of the machines and vehicles, by start. A drive's place is where it ends."""
    tasks: list[tuple[Any, ...]] = [
        (start, end, "processing", machine, machine, job, operation)
        for machine, steps in work.items()
        for start, end, job, operation in steps
    ]
    for machine, spans in (setup_spans(shop, work) if setups is None else setups).items():
        tasks += [(start, start + length, "setup", machine, machine, None, None) for start, length in spans]
    for vehicle, walk in enumerate(walks):
        for each in walk:
            job = (each.task.job, each.task.operation) if isinstance(each.task, Trip) else (None, None)
            if each.duration > 0 or each.kind == "loaded":
                tasks.append((each.start, each.end, each.kind, f"vehicle {vehicle}", each.place, *job))
    rows = [dict(zip(["start", "end", "activity", "resource", "place", "job", "operation"], task)) for task in tasks]
    return [_in_own_words(shop, row) for row in sorted(rows, key=lambda row: row["start"])]


def _in_own_words(shop: Shop, row: dict[str, Any]) -> dict[str, Any]:
    if row["job"] is not None:
        job = shop.jobs[row["job"]]
        row |= {"job": job.name or row["job"], "operation": job.operation_name(row["operation"])}
    if shop.start:
        row |= {f"{key}_date": date_of(shop.start, shop.time_unit, row[key]) for key in ("start", "end")}
    return row
