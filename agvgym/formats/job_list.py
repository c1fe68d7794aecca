"""A queue's jobs as a table: a row a job, or with a vehicle column, a row for each job and vehicle."""

from typing import Any

from agvgym.formats.cells import Sheet
from agvgym.formats.tables import find_listing, fold

_HEADERS = {
    "job": ["name", "id", "job id", "job name"],
    "vehicle": ["agv"],
    "duration": ["time", "processing time"],
    "energy": ["consumption", "energy use"],
}


def read(sheet: Sheet) -> dict[str, Any] | None:
    listing = find_listing(sheet, _HEADERS, ["duration", "energy"])
    if listing is None:
        return None
    if "vehicle" not in listing.columns:
        jobs: list[dict[str, Any]] = [
            {
                "name": listing.text(row, "job") or None,
                **{key: listing.number(row, key) for key in ("duration", "energy")},
            }
            for row in listing.rows
        ]
        return {"problem": "queue", "jobs": jobs}
    vehicles = list(dict.fromkeys(fold(listing.name(row, "vehicle")) for row in listing.rows))
    by_job: dict[str, list[Any]] = {}
    for row in listing.rows:
        by_job.setdefault(fold(listing.name(row, "job")), []).append(row)
    jobs = []
    for rows in by_job.values():
        rows.sort(key=lambda row: vehicles.index(fold(listing.name(row, "vehicle"))))
        if [fold(listing.name(row, "vehicle")) for row in rows] != vehicles:
            raise rows[0].error(f"this job needs one row for each of the {len(vehicles)} vehicles")
        amounts = {key: [listing.number(row, key) for row in rows] for key in ("duration", "energy")}
        jobs.append({"name": listing.name(rows[0], "job"), **amounts})
    return {"problem": "queue", "vehicles": len(vehicles), "jobs": jobs}
