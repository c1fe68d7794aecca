"""The tokens of one shop: machines first, then vehicles, then each job's operations."""

from agvgym.core.jit import routine
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.tokens import Tokens
from agvgym.shop.observation.tokens.estimates import frame_of, pick_jobs, weigh_loads
from agvgym.shop.observation.tokens.layout import Workspace
from agvgym.shop.observation.tokens.parts import write_job, write_machines, write_vehicles
from agvgym.shop.observation.tokens.relations import relate
from agvgym.shop.observation.tokens.rows import shorten_list, write_rows
from agvgym.shop.simulation.state import State


@routine
def write(shop: State, out: Tokens, work: Workspace) -> int:
    weigh_loads(shop, work)
    frame = frame_of(shop, work, pick_jobs(shop, work))
    machines = write_machines(shop, out, work, frame)
    count = operations = write_vehicles(shop, out, work, frame, machines)
    for index in range(shop.cell.jobs):
        if work.lines[index].token != NONE:
            work.lines[index].token = count
            count = write_job(shop, out, work, frame, index)
    relate(shop, out, work, machines, operations, count)
    write_rows(shop, out, work, frame, machines)
    shorten_list(shop, out, work)
    return count
