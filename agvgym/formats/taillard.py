"""Taillard's (1993) own layout: for each instance a header, and blocks of times and of machines (from 1)."""

from typing import Any

from agvgym.errors import InputError
from agvgym.formats.lines import Line, split


def matches(text: str) -> bool:
    return text.lstrip()[:20].lower().startswith(("nb of jobs", "number of jobs"))


def parse(text: str) -> list[dict[str, Any]]:
    lines = split(text)
    starts = [at for at, line in enumerate(lines) if matches(" ".join(line.words))]
    return [_instance(lines[first:end]) for first, end in zip(starts, [*starts[1:], len(lines)])]


def _instance(lines: list[Line]) -> dict[str, Any]:
    if len(lines) < 2:
        raise lines[0].error("the numbers of jobs and machines should follow")
    jobs, machines = lines[1].whole("the number of jobs"), lines[1].whole("the number of machines")
    titles = [lines[at].words[0].lower().strip(":") for at in (2, 3 + jobs) if at < len(lines)]
    if titles != ["times", "machines"] or len(lines) != 4 + 2 * jobs:
        raise InputError(f"line {lines[1].number}: expected the blocks Times and Machines, of {jobs} rows each")
    return _shop(lines[3 : 3 + jobs], lines[4 + jobs :], machines, first=1)


def parse_untitled(lines: list[Line]) -> dict[str, Any] | None:
    """The same blocks without their titles, as learning code ships them. None if the lines are anything else."""
    if not lines or len(lines[0].words) != 2:
        return None
    header, *body = lines
    jobs, machines = map(int, header.words)
    if not jobs or len(body) != 2 * jobs or any(len(line.words) != machines for line in body):
        return None
    for first in 1, 0:
        if all(set(line.words) == set(map(str, range(first, first + machines))) for line in body[jobs:]):
            return _shop(body[:jobs], body[jobs:], machines, first)
    return None


def _shop(time_lines: list[Line], machine_lines: list[Line], machines: int, first: int) -> dict[str, Any]:
    routes = []
    for times, order in zip(time_lines, machine_lines):
        route = [{order.machine(machines, first): times.amount("a time")} for _ in range(machines)]
        times.finish(f"{machines} times")
        order.finish(f"{machines} machines")
        routes.append({"operations": route})
    return {"problem": "cell", "jobs": routes}
