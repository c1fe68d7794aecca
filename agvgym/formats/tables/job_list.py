"""A queue's jobs as a table: a row a job, or with a vehicle column, a row for each job and vehicle."""

from typing import Any

from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Row, fold
from agvgym.formats.tables.headers import Kind
from agvgym.formats.tables.listing import Listing
from agvgym.formats.tables.times import durations, usual_unit

JOBS = Kind(
    "a job list",
    {
        "job": [*headers.PART[:10], "name", "id", *headers.ORDER, *headers.PART],
        "vehicle": headers.VEHICLE,
        "duration": ["duration", *headers.TIME, "traveltime", "fahrzeit"],
        "energy": headers.ENERGY,
    },
    required=("duration", "energy"),
    naming=("job", "vehicle"),
    amounts=("duration", "energy"),
)


def read(listing: Listing, account: Account) -> dict[str, Any]:
    spans = durations(listing, "duration")
    unit = usual_unit(spans)
    amounts = {
        row: {"duration": time.within(unit), "energy": listing.number(row, "energy")}
        for row, time in zip(listing.rows, spans)
    }
    queue = _by_vehicle(listing, amounts) if "vehicle" in listing else {}
    queue.setdefault("jobs", [{"name": listing.text(row, "job") or None} | figures for row, figures in amounts.items()])
    account.read += [f"a queue of {counted(len(queue['jobs']), 'job')}", *([units.name_of(unit)] if unit else [])]
    listing.settle()
    return {"problem": "queue"} | queue


def _by_vehicle(listing: Listing, amounts: dict[Row, dict[str, float]]) -> dict[str, Any]:
    vehicles = list(dict.fromkeys(fold(listing.name(row, "vehicle")) for row in listing.rows))
    by_job: dict[str, list[Row]] = {}
    for row in listing.rows:
        by_job.setdefault(fold(listing.name(row, "job")), []).append(row)
    jobs = []
    for rows in by_job.values():
        rows.sort(key=lambda row: vehicles.index(fold(listing.name(row, "vehicle"))))
        if [fold(listing.name(row, "vehicle")) for row in rows] != vehicles:
            raise rows[0].error(f"this job needs one row for each of the {len(vehicles)} vehicles")
        figures = {key: [amounts[row][key] for row in rows] for key in ("duration", "energy")}
        jobs.append({"name": listing.name(rows[0], "job"), **figures})
    return {"vehicles": len(vehicles), "jobs": jobs}
