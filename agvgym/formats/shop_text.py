"""What the text formats of shops share: a header, then a line a job. The lines decide which format it is."""

from dataclasses import replace
from typing import Any

from agvgym.errors import InputError
from agvgym.formats import flexible_shop, job_shop
from agvgym.formats.lines import Line, split
from agvgym.formats.transport import read_transport

Routes = list[list[dict[str, float]]]


def parse(text: str, format: str | None) -> dict[str, Any]:
    lines = split(text)
    if not lines:
        raise InputError("the file holds only comments")
    header, *body = lines
    jobs, machines = header.whole("the number of jobs"), header.whole("the number of machines")
    only_flexible = header.left > 0 or len(body) > jobs
    if header.left:
        header.amount("the mean number of machines an operation")
    header.finish("the header")
    if len(body) < jobs:
        raise header.error(f"the header promises {jobs} jobs, but {len(body)} line(s) follow")
    routes = _read_routes(body[:jobs], machines, format or ("flexible" if only_flexible else None))
    transport = read_transport(body[jobs:], machines) if len(body) > jobs else {}
    return {"problem": "cell", "jobs": [{"operations": route} for route in routes], **transport}


def _read_routes(lines: list[Line], machines: int, format: str | None) -> Routes:
    """Read the jobs both ways, and accept only a file that makes sense in exactly one."""
    formats = {"flexible": ("flexible job shop", flexible_shop.read_job), "job-shop": ("job shop", job_shop.read_job)}
    readers = dict([formats[format]] if format else formats.values())
    readings, failures = [], []
    for name, read_job in readers.items():
        try:
            readings.append([read_job(replace(line), machines) for line in lines])
        except InputError as error:
            failures.append(f"as a {name}, {error}")
    if not readings:
        raise InputError("; ".join(failures))
    if len(readings) > 1:
        raise InputError(
            "the file reads both as a job shop and as a flexible job shop; "
            "settle it with --set format=job-shop or --set format=flexible"
        )
    return readings[0]
