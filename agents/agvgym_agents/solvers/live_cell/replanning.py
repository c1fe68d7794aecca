"""Dispatching by a planning solver: from the present state after each surprise, or once at the start."""

from collections import defaultdict, deque
from typing import Any

from agvgym.core.kernels.records import NONE
from agvgym.environments.playthrough import Playthrough
from agvgym.live_cell.env import DYNAMICS, orders_on_offer
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.rules import NEAREST, Weights
from agvgym.live_cell.simulation.pack import unpack
from agvgym.live_cell.simulation.snapshot import snapshot
from agvgym.live_cell.simulation.state import CHARGE, FETCH, START, WAIT, WORKING, State
from agvgym.shop.problem.instance import Cell
from agvgym.shop.problem.solution import Charge, Schedule, Trip
from agvgym.shop.simulation.replay import in_order
from agvgym_agents.solvers.live_cell import rules
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Seconds
from agvgym_agents.solving.result import Finding
from agvgym_agents.solving.run import prepare

Queues = dict[str | int, deque[tuple[Any, ...]]]  # each machine's and vehicle's orders


def replan(scenario: LiveCell, budget: Budget, *, solver: str = "search", seconds: Seconds = 0.02) -> Finding:
    """Plan anew for `seconds` after each arrival, breakdown and repair. The plant stands still meanwhile."""
    planner, play = prepare("cell", solver, {})[0], Playthrough(DYNAMICS, scenario)
    queues: Queues = {}
    planned_at, state = NONE, play.state
    while play.goes_on:
        if planned_at != state.clock["surprises"]:
            planned_at, (cell, origins) = state.clock["surprises"], snapshot(scenario, state)
            plan = cell and planner(cell, Budget(seconds, budget.seed)).solution
            queues = _queues(cell, plan, origins) if cell and plan else {}
        play.take(_follow(scenario, state, queues))
    return Finding(unpack(scenario, state))


def replan_with(solver: str, scenario: LiveCell, budget: Budget, *, seconds: Seconds = 0.02) -> Finding:
    return replan(scenario, budget, solver=solver, seconds=seconds)


def _queues(cell: Cell, plan: Any, origins: list[tuple[int, int]]) -> Queues:
    schedule = Schedule.model_validate(plan)
    places = {(step.job, step.operation): step.machine for step in schedule.operations}
    queues: Queues = defaultdict(deque)
    for task in in_order(cell, schedule):
        if isinstance(task, Charge):
            queues[task.vehicle].append((CHARGE, task.level))
            continue
        (job, first), place = origins[task.job], places.get((task.job, task.operation), cell.unload)
        resource, kind = (task.vehicle, FETCH) if isinstance(task, Trip) else (task.machine, START)
        queues[resource].append((kind, job, first + task.operation, place))
    return queues


def _follow(scenario: LiveCell, state: State, queues: Queues) -> int:
    """The plan's next order for whoever is asked; else waiting; and where it may not wait, a rule's choice."""
    resource, orders = orders_on_offer(scenario, state)
    queue = queues.get(resource, deque())
    while queue and _is_void(scenario, state, queue[0], orders):
        queue.popleft()
    if queue and queue[0] in orders:
        return orders.index(queue.popleft())
    ruled = rules.choose(state, NEAREST, Weights())
    # A plan sees no work beyond its own, so it would never top a battery up for the jobs to come.
    tops_up = not queue and orders[ruled][0] == CHARGE
    if queues and (WAIT,) in orders and not tops_up:
        return orders.index((WAIT,))
    return next((orders.index(order) for order in queue if order in orders and order[0] != CHARGE), ruled)


def _is_void(scenario: LiveCell, state: State, order: tuple[Any, ...], orders: list[tuple[Any, ...]]) -> bool:
    """Whether an order was carried out already, or overtaken by a decision outside the plan."""
    if order[0] == CHARGE:
        return order not in orders
    kind, job, step, place = order
    entry = state.log[number := state.routes[job]["first_step"] + step]
    elsewhere = entry["place"] != NONE and scenario.cell.locations[entry["place"]] != place
    is_chosen = entry["start"] != NONE or state.jobs[job][["status", "step"]].item() == (WORKING, number)
    return bool(elsewhere or is_chosen or (kind == FETCH and entry["vehicle"] != NONE))
