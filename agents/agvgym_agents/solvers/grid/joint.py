"""An optimal routing for one site, by a search over the joint state of all vehicles.

It goes a tick at a time, on whole arrays of states, and keeps only those whose bound is below the best
routing known: the states that A* would expand. A vehicle's *code* is its stage and point; the last code
stands for one that has left.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from agvgym.core.data.tolerance import improves
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.grid.simulation.state import State
from agvgym_agents.solving.budget import Budget

_MOST_STATES = 400_000  # at one tick; any more are dropped, and the proof with them


@dataclass
class _Layer:
    codes: np.ndarray  # states × vehicles
    waiting: np.ndarray  # a bit for each part that no vehicle has taken
    cost: np.ndarray
    parent: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "_Layer":
        return _Layer(self.codes[rows], self.waiting[rows], self.cost[rows], self.parent[rows])


class Solo:
    """What one vehicle can do alone, and at what least cost, with the station where `grid` has it."""

    def __init__(self, grid: State) -> None:
        self.grid, floor = grid, grid.floor
        points, stages = len(grid.points), len(grid.stages)
        self.gone = stages * points
        stage, point = np.divmod(np.arange(self.gone), points)
        facts = grid.stages[stage]
        settled = np.arange(self.gone)
        for code in np.flatnonzero(facts["instant"] & (facts["point"] == point))[::-1]:
            settled[code] = settled[code + points]
        there = facts["point"] == point
        self.delivered = np.append(there & facts["last"], False)
        self.point, self.stage = np.append(point, NONE), stage
        targets = np.column_stack([point, grid.neighbours[point]])
        legal = (targets != NONE) & (targets != floor["station"]) & ~facts["underway"][:, None]
        moves = np.where(legal, settled[stage[:, None] * points + targets], NONE)
        work = np.where(there & ~facts["last"], settled[(np.arange(self.gone) + points) % self.gone], NONE)
        self.successors = np.vstack([np.column_stack([moves, work]), [self.gone, *[NONE] * 5]])
        self.successors[self.delivered] = NONE
        self.pickups = settled[grid.parts["first_stage"] * points + floor["start"]]
        self.ticks = np.append(grid.distances[facts["stop"], point] + facts["tail"], 0)
        self.swap = np.append(floor["swap_cost"] * grid.points["to_station"][point], 0)

    def costs_to_go(self, price: float) -> np.ndarray:
        """Phase × code: the least cost to delivery when a tick costs `price`, by value iteration."""
        period = int(self.grid.floor["period"])
        done = self.delivered | (np.arange(self.gone + 1) == self.gone)
        costs = np.tile(np.append(np.where(done, 0, NEVER), NEVER), (period, 1))  # NONE indexes the last
        swap, changed = np.append(self.swap, 0), True
        while changed:
            changed = False
            for phase in range(period - 1, -1, -1):
                after = costs[(phase + 1) % period] + price + (swap if phase == period - 1 else 0)
                best = np.where(done, 0, after[self.successors].min(axis=1))
                changed |= bool((best < costs[phase, :-1]).any())
                costs[phase, :-1] = best
        return costs


class JointSearch:
    def __init__(self, grid: State) -> None:
        self.floor, self.solo = grid.floor.copy(), Solo(grid)
        solo, self.vehicles = self.solo, int(grid.floor["vehicles"])
        self.parts = np.arange(len(grid.parts))
        self.lengths = solo.ticks[solo.pickups] + 1
        # A tick of any vehicle can be charged up to its share of the makespan cost, and the bound still holds.
        self.prices = [share * self.floor["makespan_cost"] / self.vehicles for share in (0, 0.5, 1)]
        self.tables = [solo.costs_to_go(price) for price in self.prices]
        self.part_costs = []
        for price, table in zip(self.prices, self.tables):
            by_phase = table[:, solo.pickups] + price
            by_phase[0] += solo.swap[solo.pickups]
            self.part_costs.append(by_phase.min(axis=0))
        firsts = np.array(list(combinations(self.parts, self.vehicles)))
        waiting = (1 << len(self.parts)) - 1 - (1 << firsts).sum(axis=1)
        self.root = _Layer(solo.pickups[firsts], waiting, np.zeros(len(firsts)), np.zeros(len(firsts), int))
        self.bound = float(self._outlook(self.root, 0).min())

    def _outlook(self, layer: _Layer, tick: int) -> np.ndarray:
        """A lower bound on the whole cost of each state."""
        solo, phase = self.solo, tick % self.floor["period"]
        masks, inverse = np.unique(layer.waiting, return_inverse=True)
        waits = (masks[:, None] >> self.parts) & 1
        ticks, present = solo.ticks[layer.codes], layer.codes != solo.gone
        work = ticks.sum(axis=1) + (waits @ self.lengths)[inverse]
        longest = (waits * self.lengths).max(axis=1)[inverse]
        soonest = np.where(present, ticks, 1 << 40).min(axis=1)
        shared = -(-work // np.maximum(present.sum(axis=1), 1))
        makespan = np.maximum.reduce([ticks.max(axis=1), shared, np.where(longest > 0, soonest + longest, 0)])
        bounds = [
            table[phase][layer.codes].sum(axis=1)
            + (waits @ costs)[inverse]
            + (self.floor["makespan_cost"] - price * self.vehicles) * makespan
            for price, table, costs in zip(self.prices, self.tables, self.part_costs)
        ]
        return np.where(present.any(axis=1), layer.cost + np.maximum.reduce(bounds), NEVER)

    def run(self, upper: float, budget: Budget) -> tuple[np.ndarray | None, float, float]:
        """The codes at each tick of the best routing below `upper`, its cost, and a bound on this site's."""
        layers: list[_Layer] = []
        layer, best, dropped = self.root, None, NEVER
        known: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        while len(layer.cost):
            tick = len(layers)
            outlook = self._outlook(layer, tick)
            hopeful = improves(outlook, upper)
            layer, outlook = layer[hopeful], outlook[hopeful]
            fresh = self._fresh(layer, tick % self.floor["period"], known)
            if len(fresh) > _MOST_STATES // self.vehicles or not budget.left:
                fresh, room = fresh[outlook[fresh].argsort()], _MOST_STATES // self.vehicles if budget.left else 0
                fresh, dropped = fresh[:room], min(dropped, outlook[fresh[room:]].min(initial=NEVER))
            layer = layer[fresh]
            layers.append(layer)
            finished = (layer.waiting == 0) & (self.solo.ticks[layer.codes] == 0).all(axis=1)
            if finished.any():
                row = np.flatnonzero(finished)[layer.cost[finished].argmin()]
                upper, best = float(layer.cost[row]), _trace(layers, row)
            layer = self._expand(layer, tick + 1)
        return best, upper, max(min(dropped, upper), self.bound if self.bound < upper else upper)

    @staticmethod
    def _fresh(layer: _Layer, phase: int, known: dict[int, tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        """The cheapest copy of each state, unless it was as cheap at this phase before. Vehicles are alike."""
        keys = np.column_stack([np.sort(layer.codes, axis=1), layer.waiting])
        old_keys, old_costs = known.get(phase, (keys[:0], layer.cost[:0]))
        keys, costs = np.vstack([old_keys, keys]), np.concatenate([old_costs, layer.cost])
        order = np.lexsort([costs, *keys.T])
        first = np.ones(len(order), bool)
        first[1:] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
        kept = order[first]
        known[phase] = keys[kept[:_MOST_STATES]], costs[kept[:_MOST_STATES]]
        return kept[kept >= len(old_costs)] - len(old_costs)

    def _expand(self, before: _Layer, tick: int) -> _Layer:
        """Every way for the vehicles to move at once, built up one vehicle at a time."""
        solo, start = self.solo, self.floor["start"]
        layer = _Layer(
            before.codes, before.waiting, before.cost + self.floor["makespan_cost"], np.arange(len(before.cost))
        )
        for vehicle in range(self.vehicles):
            codes = layer.codes[:, vehicle]
            rows, columns = (solo.successors[codes] != NONE).nonzero()
            done = np.flatnonzero(solo.delivered[codes])
            takers, parts = ((layer.waiting[done, None] >> self.parts) & 1).nonzero()
            layer = layer[np.concatenate([rows, done, done[takers]])]
            layer.codes[:, vehicle] = np.concatenate(
                [solo.successors[codes[rows], columns], np.full(len(done), solo.gone), solo.pickups[parts]]
            )
            layer.waiting[len(rows) + len(done) :] ^= 1 << parts
            old = before.codes[layer.parent, : vehicle + 1]
            now = solo.point[layer.codes[:, : vehicle + 1]]
            then = np.where(solo.delivered[old], NONE, solo.point[old])
            meets = (now[:, :-1] == now[:, -1:]) & (now[:, -1:] != start) & (now[:, -1:] != NONE)
            swaps = (now[:, :-1] == then[:, -1:]) & (then[:, :-1] == now[:, -1:]) & (now[:, -1:] != then[:, -1:])
            layer = layer[~(meets | (swaps & (now[:, -1:] != NONE) & (then[:, -1:] != NONE))).any(axis=1)]
            if len(layer.cost) > 20 * _MOST_STATES:
                raise MemoryError
        if tick % self.floor["period"] == 0:
            layer.cost += solo.swap[layer.codes].sum(axis=1)
        return layer


def _trace(layers: list[_Layer], row: int) -> np.ndarray:
    codes = []
    for layer in reversed(layers):
        codes.append(layer.codes[row])
        row = layer.parent[row]
    return np.array(codes[::-1])
