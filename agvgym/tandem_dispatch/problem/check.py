"""The rules of operation, written plainly. Nothing here shares code with the compiled kernel.

A solution lists the vehicles' visits in order of time. All else follows: at a visit the vehicle sets down
the loads for that stop, then takes on those that have waited longest, as far as there is room.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from statistics import fmean

from pydantic import BaseModel

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Integer, Metrics, Number, Solution
from agvgym.core.data.tolerance import exceeds
from agvgym.tandem_dispatch.problem.instance import TandemDispatch


class Visit(BaseModel):
    loop: Integer
    station: Integer | None  # None is the transfer point
    time: Number


class Log(BaseModel):
    visits: list[Visit]


@dataclass
class Run:
    delivered: dict[int, float]  # by load
    carried: list[int]  # by visit: the loads on board after it
    driving: list[float]  # by loop


def measure(shift: TandemDispatch, solution: Solution) -> Metrics:
    log = read_solution(Log, solution)
    run = follow(shift, log)
    refuse([f"load {load} is never delivered" for load in range(len(shift.loads)) if load not in run.delivered])
    times = [run.delivered[load] - arrival for load, (arrival, _, _) in enumerate(shift.loads)]
    loops = []
    for loop, driving in enumerate(run.driving):
        carried = [count for visit, count in zip(log.visits, run.carried) if visit.loop == loop]
        loops.append({"visits": len(carried), "driving": driving, "mean_on_board": fmean(carried or [0])})
    return {
        "objective": fmean(times),
        "longest_time": max(times),
        "makespan": max(run.delivered.values()),
        "loops": loops,
    }


def follow(shift: TandemDispatch, log: Log) -> Run:
    loops = range(len(shift.design.loops))
    refuse(
        [
            f"{visit} is at no stop of a loop"
            for visit in log.visits
            if visit.loop not in loops or visit.station not in shift.stops(visit.loop)
        ]
    )
    homes = {station: loop for loop in loops for station in shift.design.loops[loop].stations}
    waiting: dict[tuple[int, int | None], deque[int]] = defaultdict(deque)
    for load, (_, origin, _) in enumerate(shift.loads):
        waiting[homes[origin], origin].append(load)
    on_board: list[list[int]] = [[] for _ in loops]
    places, free, clock = [0] * len(loops), [0.0] * len(loops), 0.0
    run, broken = Run({}, [], [0.0] * len(loops)), []
    for visit in log.visits:
        loop, stops = visit.loop, shift.stops(visit.loop)
        legs = abs(stops.index(visit.station) - places[loop])
        drive = shift.leg_time * min(legs, len(stops) - legs)
        if exceeds(max(free[loop] + drive, clock), visit.time, shift.leg_time):
            broken.append(f"loop {loop} visits at {visit.time:.10g}, out of order or before its vehicle can be there")
        clock, places[loop] = visit.time, stops.index(visit.station)
        free[loop] = visit.time + shift.handling_time(loop, visit.station)
        run.driving[loop] += drive
        for load in list(on_board[loop]):
            destination = shift.loads[load][2]
            if destination == visit.station:
                on_board[loop].remove(load)
                run.delivered[load] = visit.time
            elif visit.station is None and homes[destination] != loop:
                on_board[loop].remove(load)
                waiting[homes[destination], None].append(load)
        queue = waiting[loop, visit.station]
        while queue and len(on_board[loop]) < shift.capacity(loop) and shift.loads[queue[0]][0] <= visit.time:
            on_board[loop].append(queue.popleft())
        run.carried.append(len(on_board[loop]))
    refuse(broken)
    return run
