"""What the text formats of shops share: a header, then a line a job. The lines decide which format it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from agvgym.errors import InputError
from agvgym.formats import flexible_shop, job_shop, setup_text
from agvgym.formats.lines import Line
from agvgym.formats.transport import read_transport

Routes = list[list[dict[str, float]]]
# By format: what it is called, its reader, and where its machines may be counted from, the customary way first.
_FORMATS: dict[str, tuple[str, Callable[..., Any], tuple[int, int]]] = {
    "job-shop": ("a job shop", job_shop.read_job, (0, 1)),
    "flexible": ("a flexible job shop", flexible_shop.read_job, (1, 0)),
    "shared-time": ("one with a time an operation", partial(flexible_shop.read_job, shared_time=True), (1, 0)),
}


@dataclass
class _Attempt:
    format: str
    routes: Routes  # of the lines that fit
    failure: str | None
    doubt: str | None  # why it is implausible


def parse(lines: list[Line], format: str | None) -> dict[str, Any]:
    if not lines:
        raise InputError("the file holds only comments")
    if not format and setup_text.has_families(lines):
        return setup_text.parse_with_families(lines)
    header, *body = lines
    jobs, machines = header.whole("the number of jobs"), header.whole("the number of machines")
    only_flexible = header.left > 0 or len(body) > jobs
    if header.left:
        header.amount("the mean number of machines an operation")
    header.finish("the header")
    if len(body) < jobs:
        raise header.error(f"the header promises {jobs} jobs, but {len(body)} line(s) follow")
    formats = [name for name in _FORMATS if name != "job-shop" or not (only_flexible or format)]
    if format in ("job-shop", "shared-time"):
        formats = [format]
    attempts = [_attempt(name, body[:jobs], machines) for name in formats]
    routes = next((a.routes for a in attempts if format and not a.failure), None) or _only_reading(attempts)
    shop, rest = {"problem": "cell", "jobs": [{"operations": route} for route in routes]}, body[jobs:]
    operations = sum(map(len, routes))
    is_travel = bool(rest) and len(rest[0].words) == machines + 1 != operations  # though it may lack rows
    if len(rest) == machines * operations != machines + 1 and not is_travel:
        return shop | setup_text.read_matrices(rest, routes, machines)
    return shop | (read_transport(rest, machines) if rest else {})


def _attempt(format: str, lines: list[Line], machines: int) -> _Attempt:
    """Read by the counting of machines that most lines fit."""
    title, read_job, countings = _FORMATS[format]
    failed = []
    for first in countings:
        routes, failures = [], []
        for line in lines:
            try:
                routes.append(read_job(replace(line), machines, first))
            except InputError as error:
                failures.append(f"as {title}, {error}")
        if not failures:
            return _Attempt(format, routes, None, _doubt(format, routes, lines, machines))
        failed.append(_Attempt(format, routes, failures[0], None))
    return max(failed, key=lambda attempt: len(attempt.routes))


def _doubt(format: str, routes: Routes, lines: list[Line], machines: int) -> str | None:
    """Any even count of small numbers reads as a job shop, so a reading must also look like its kind."""
    if format == "job-shop":
        for line, route in zip(lines, routes):
            if len({machine for operation in route for machine in operation}) < len(route):
                return f"line {line.number} would visit a machine twice"
        return None
    operations = [operation for route in routes for operation in route]
    used = {machine for operation in operations for machine in operation}
    return None if 2 * len(used) > machines or max(map(len, operations)) > 1 else "most machines would be unused"


def _only_reading(attempts: list[_Attempt]) -> Routes:
    whole: list[_Attempt] = []
    for attempt in attempts:
        if not attempt.failure and all(attempt.routes != other.routes for other in whole):
            whole.append(attempt)
    failed = [attempt for attempt in attempts if attempt.failure]
    furthest = max(failed, key=lambda attempt: len(attempt.routes), default=None)
    if not whole:
        shown = [attempt for attempt in failed if attempt.format != "shared-time" or attempt is furthest]
        raise InputError("; ".join(str(attempt.failure) for attempt in shown))
    plausible = [attempt for attempt in whole if not attempt.doubt] or whole
    if len(plausible) > 1:
        raise InputError(
            f"the file reads both as {' and as '.join(_FORMATS[attempt.format][0] for attempt in plausible)}; "
            f"settle it with {' or '.join(f'--set format={attempt.format}' for attempt in plausible)}"
        )
    [only] = plausible
    # A flexible shop with a typing error may still read as a strange job shop. Its other lines give it away.
    if only.doubt and furthest and furthest.format != "job-shop" and 2 * len(furthest.routes) >= len(only.routes):
        raise InputError(
            f"{furthest.failure}; as {_FORMATS[only.format][0]}, {only.doubt}. If so, --set format={only.format}"
        )
    return only.routes
