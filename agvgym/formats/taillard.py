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
    routes = []
    for times, order in zip(lines[3 : 3 + jobs], lines[4 + jobs :]):
        route = [
            {f"M{order.whole('a machine (counted from 1)', 1, machines)}": times.amount("a time")}
            for _ in range(machines)
        ]
        times.finish(f"{machines} times")
        order.finish(f"{machines} machines")
        routes.append({"operations": route})
    return {"problem": "cell", "jobs": routes}
