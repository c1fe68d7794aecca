"""A queue's `rows()` and `state()`."""

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.views import View, first, items, matrix, only, pick
from agvgym.queue.simulation.kernel import State

KINDS = "run", "recharge"


def rows(queue: State) -> View:
    rows, job = queue.rows, pick(queue.turns["job"], queue.depot["placed"][:, None])
    return {
        "kind": rows["batch"] == NONE,
        "job": np.broadcast_to(job, rows.shape),
        "vehicle": rows["vehicle"],
        "charge": rows["batch"],
        "end": rows["clock"],
    }


def state(queue: State) -> View:
    depot, batch_of = queue.depot, queue.batch_of
    vehicle = only(batch_of != NONE, pick(queue.batches["vehicle"], batch_of))
    return (
        {
            "durations": matrix(queue.durations, depot["jobs"], depot["vehicles"]),
            "energies": matrix(queue.energies, depot["jobs"], depot["vehicles"]),
        }
        | items("job", first(depot["jobs"]), vehicle=vehicle, charge=batch_of)
        | items("charge", first(depot["batches"]), vehicle=queue.batches["vehicle"], energy=queue.batches["energy"])
        | items("vehicle", first(depot["vehicles"]), free=queue.vehicles["clock"])
    )
