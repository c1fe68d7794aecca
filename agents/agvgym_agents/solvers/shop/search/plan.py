"""A schedule as the annealer holds it, and how it is decoded, a position at a time."""

from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Index, Record, Records, record, signed
from agvgym.shop.simulation.carriers import first_to_deliver
from agvgym.shop.simulation.costs import operation_cost, setup_time
from agvgym.shop.simulation.driving import least_transfer
from agvgym.shop.simulation.kernel import (
    can_carry,
    can_carry_charged,
    carry,
    charge,
    clear,
    earliest_start,
    needs_trip,
    process,
)
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import options_taken

GENE = record(
    option=Index,
    vehicle=np.int16,  # NONE: whichever can pick the job up first
    charges=np.int8,  # before the trip, even if it need not
    stint=np.int8,  # how many levels below the highest a charge ends, if that lasts for the trip
    patience=np.int8,  # how many later deliveries the machine serves first
)
WAIT = record(job=np.int32, patience=np.int32)


class Plan(NamedTuple):
    order: np.ndarray  # of jobs: a job's n-th appearance stands for its n-th step
    genes: Records  # by step

    @staticmethod
    def empty(shop: State) -> "Plan":
        return Plan(np.zeros(len(shop.steps), Index), np.zeros(len(shop.steps), GENE))

    @staticmethod
    def of(shop: State, faithful: bool) -> "Plan":
        """The choices of the schedule that `shop` holds, in order of time. Steps that it lacks come last.

        A `faithful` plan also keeps the machines' orders, as far as any plan can.
        """
        steps, visits, plan = shop.steps, shop.visits, Plan.empty(shop)
        genes, taken = plan.genes, options_taken(shop)
        genes["option"], genes["vehicle"] = steps["first_option"], NONE
        genes["option"][shop.options["step"][taken]] = taken
        moments = np.where(visits["vehicle"] == NONE, visits["start"], visits["pickup"])
        order = np.where(visits["place"] == NONE, NEVER, moments).argsort(kind="stable")
        if faithful:
            genes["vehicle"], genes["charges"] = (
                visits["vehicle"],
                (visits["vehicle"] != NONE) & (visits["charge_start"] != NONE),
            )
            genes["stint"] = genes["charges"] * (shop.levels > visits["charge_level"][:, None]).sum(axis=1)
            order = _keeping_machine_orders(shop, order)
            delivered, served = (
                np.lexsort((key, visits["place"])).argsort() for key in (order.argsort(), visits["start"])
            )
            genes["patience"] = (served - delivered).clip(0, 100)
        plan.order[:] = steps["job"][order]
        return plan

    def take(self, other: "Plan") -> None:
        self.order[:], self.genes[:] = other


def _keeping_machine_orders(shop: State, by_time: np.ndarray) -> np.ndarray:
    """Jobs and vehicles keep their orders. A step goes before its turn on its machine only when no other can go."""
    visits, ranks = shop.visits, by_time.argsort()
    followers: list[list[tuple[int, bool]]] = [[] for _ in by_time]
    waits = np.zeros((len(by_time), 2), int)  # for steps that should come first, and for those that must
    machines = np.where(shop.options["unloads"][shop.steps["first_option"]], NONE, visits["place"])
    for owners, times, must in (
        (shop.steps["job"], ranks, True),
        (visits["vehicle"], ranks, True),
        (machines, visits["start"], False),
    ):
        for first, second in pairwise(np.lexsort((ranks, times, owners)).tolist()):
            if owners[first] == owners[second] != NONE:
                followers[first].append((second, must))
                waits[second, int(must)] += 1
    ready = sorted((waits[step, 0], ranks[step], step) for step in np.flatnonzero(waits[:, 1] == 0).tolist())
    order: dict[int, None] = {}
    while ready:
        if (step := heappop(ready)[2]) not in order:
            order[step] = None
            for other, must in followers[step]:
                waits[other, int(must)] -= 1
                if not waits[other, 1]:
                    heappush(ready, (waits[other, 0], ranks[other], other))
    return np.array(list(order))


class Cursor(NamedTuple):
    """A schedule decoded up to some position."""

    shop: State
    waits: Records  # by place: the job that is letting others go first there

    @staticmethod
    def on(shop: State) -> "Cursor":
        changing = {name: getattr(shop, name).copy() for name in ("cell", "jobs", "places", "vehicles", "piles")}
        return Cursor(shop._replace(**changing), np.zeros(len(shop.places), WAIT))


@inline
def rewind(cursor: Cursor) -> None:
    clear(cursor.shop)
    for wait in cursor.waits:
        wait.job = NONE


@inline
def jump(cursor: Cursor, to: Cursor) -> None:
    """Make one cursor stand where another does."""
    shop, other = cursor.shop, to.shop
    shop.cell.makespan, shop.cell.tardiness, shop.cell.hired = (
        other.cell.makespan,
        other.cell.tardiness,
        other.cell.hired,
    )
    shop.cell.trips, shop.cell.vehicles_used, shop.cell.spent = (
        other.cell.trips,
        other.cell.vehicles_used,
        other.cell.spent,
    )
    for index in range(len(shop.jobs)):
        job, model = shop.jobs[index], other.jobs[index]
        job.step, job.place, job.ready, job.held = model.step, model.place, model.ready, model.held
    for index in range(len(shop.places)):
        shop.places[index].free, shop.places[index].family = (
            other.places[index].free,
            other.places[index].family,
        )
        cursor.waits[index] = to.waits[index]
    for index in range(shop.cell.vehicles):
        shop.vehicles[index] = other.vehicles[index]
    for index in range(shop.cell.piles):
        shop.piles[index] = other.piles[index]


@inline
def next_step(cursor: Cursor, index: int) -> int:
    job = cursor.shop.jobs[index]
    return signed(job.step) + signed(job.held != NONE)


@inline
def advance(cursor: Cursor, index: int, gene: Record, free_choice: bool) -> bool:
    """Add a job's next step. With `free_choice` its vehicle is chosen afresh, into the gene. False if none can."""
    shop = cursor.shop
    job, option = shop.jobs[index], shop.options[gene.option]
    if job.held != NONE:
        _stop_waiting(cursor, job.place)
    if needs_trip(shop, job, option):
        carrier = gene.vehicle
        if free_choice or carrier == NONE:
            carrier = first_to_deliver(shop, job, option.place, shop.cell.vehicles, 0)[0]
            if carrier == NONE:
                return False
        vehicle = shop.vehicles[carrier]
        able = can_carry(shop, vehicle, job.mass, job.place, option.place)
        if (gene.charges or not able) and not (_charge(shop, vehicle, job, option, gene.stint) or able):
            return False
        carry(shop, job, option.place, carrier)
        gene.vehicle = carrier
    else:
        gene.vehicle = NONE
    wait = cursor.waits[option.place]
    if wait.job == NONE and gene.patience and not option.unloads:
        wait.job, wait.patience, job.held, job.place = index, gene.patience, gene.option, option.place
        return True
    process(shop, job, option)
    if wait.job != NONE and not option.unloads:
        wait.patience -= 1
        if wait.patience == 0:
            _stop_waiting(cursor, option.place)
    return True


@inline
def _charge(shop: State, vehicle: Record, job: Record, option: Record, stint: int) -> bool:
    """False if no level would let the vehicle make the trip."""
    for level in shop.levels[shop.cell.levels - 1 - stint : shop.cell.levels]:
        if can_carry_charged(shop, vehicle, level, job.mass, job.place, option.place):
            charge(shop, vehicle, level)
            return True
    return False


@inline
def soonest_option(cursor: Cursor, index: int) -> int:
    """The machine on which a job's next step would end first, if a vehicle were at hand."""
    shop, best, soonest = cursor.shop, 0, NEVER
    job, step = shop.jobs[index], shop.steps[next_step(cursor, index)]
    for number in range(step.first_option, step.end_option):
        option = shop.options[number]
        drive = least_transfer(shop, job.place, option.place)
        end = earliest_start(shop, option, job.ready + drive) + option.time + drive
        end += (
            0.0
            if shop.cell.is_plain
            else operation_cost(shop.cell, option, setup_time(shop, option)) / shop.cell.time_price
        )
        if end < soonest:
            best, soonest = number, end
    return best


@inline
def _stop_waiting(cursor: Cursor, place: int) -> None:
    job = cursor.shop.jobs[cursor.waits[place].job]
    process(cursor.shop, job, cursor.shop.options[job.held])
    cursor.waits[place].job = NONE


@inline
def conclude(cursor: Cursor) -> None:
    for place in range(len(cursor.waits)):
        if cursor.waits[place].job != NONE:
            _stop_waiting(cursor, place)
