"""The public sets with setups: Brucker and Thiele's (1996) job shops, and flexible shops with a matrix a machine."""

from dataclasses import replace
from typing import Any

from agvgym.formats.lines import Line

_AT_FIRST = "start"  # the family that stands for a machine's first setup


def read_matrices(lines: list[Line], routes: list[list[dict[str, float]]], machines: int) -> dict[str, Any]:
    """Each operation is a family of its own. The row is the earlier one, and the diagonal means nothing."""
    families = [[f"J{job}.{number}" for number in range(1, len(route) + 1)] for job, route in enumerate(routes, 1)]
    names, operations = [name for of_job in families for name in of_job], [each for route in routes for each in route]
    setups = {}
    for number in range(machines):
        rows = [line.amounts(len(names), "setup time") for line in lines[number * len(names) :][: len(names)]]
        on_machine = [at for at, operation in enumerate(operations) if f"M{number + 1}" in operation]
        if on_machine:
            setups[f"M{number + 1}"] = {
                names[a]: {names[b]: rows[a][b] for b in on_machine if b != a} for a in on_machine
            }
    return {
        "jobs": [{"operations": route, "family": of_job} for route, of_job in zip(routes, families)],
        "setups": setups,
    }


def has_families(lines: list[Line]) -> bool:
    """Machines, jobs and families; jobs of triples; and then a row of setups at first, and one for each family."""
    if not lines or len(lines[0].words) != 3 or not all(word.isdecimal() for word in lines[0].words):
        return False
    _, jobs, families = map(int, lines[0].words)
    triples = sum(line.words[0].isdecimal() and line.left == 1 + 3 * int(line.words[0]) for line in lines[1:][:jobs])
    rows = lines[1 + jobs :][: families + 1]
    return (
        2 * triples > jobs and len(rows) == families + 1 and 2 * sum(row.left == families for row in rows) > len(rows)
    )


def parse_with_families(lines: list[Line]) -> dict[str, Any]:
    header, *body = map(replace, lines)
    machines, jobs, count = (header.whole(f"the number of {what}") for what in ("machines", "jobs", "families"))
    families, first = [f"F{number}" for number in range(1, count + 1)], 1
    read = [_read_job(line, machines, families) for line in body[:jobs]]
    rows = (line.amounts(count, "setup time") for line in body[jobs:][: count + 1])
    table = {before: dict(zip(families, row)) for before, row in zip([_AT_FIRST, *families], rows)}
    for line, job in zip(body[jobs + count + 1 :], read):
        first, following = first + len(job["operations"]), range(first + 1, first + len(job["operations"]))
        if line.words != [*(word for number in following for word in ("1", str(number))), "0"]:
            raise line.error("expected a job's operations in the order in which they are listed")
    if surplus := body[2 * jobs + count + 1 :]:
        raise surplus[0].error("expected the end of the file")
    used = sorted({machine for job in read for operation in job["operations"] for machine in operation})
    return {"problem": "cell", "jobs": read, "setups": {"*": table}, "machine_family": dict.fromkeys(used, _AT_FIRST)}


def _read_job(line: Line, machines: int, families: list[str]) -> dict[str, Any]:
    operations, of_operations = [], []
    for _ in range(line.whole("the number of operations")):
        time = line.amount("a processing time")
        operations.append({line.machine(machines, 1): time})
        of_operations.append(families[line.whole("a family", 1, len(families)) - 1])
    line.finish("the job's last operation")
    return {"operations": operations, "family": of_operations if len(set(of_operations)) > 1 else of_operations[0]}
