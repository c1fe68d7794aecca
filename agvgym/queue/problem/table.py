"""A queue's plan as the rows of a table."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.queue.problem.check import timeline
from agvgym.queue.problem.instance import Queue
from agvgym.queue.problem.solution import Roster


def tabulate(queue: Queue, solution: Solution) -> list[dict[str, Any]]:
    return [
        {
            "vehicle": vehicle,
            "start": each.start,
            "end": each.end,
            "activity": "charging" if each.job is None else "job",
            "job": None if each.job is None else queue.jobs[each.job].name or each.job,
            "level": round(each.level, 9),
        }
        for vehicle, work in enumerate(Roster.model_validate(solution).vehicles)
        for each in timeline(queue, vehicle, work)
    ]
