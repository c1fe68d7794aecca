"""What vehicles that are out have cut off. Nobody is sent there, or queues would soon block all the rest."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from agvgym.core.kernels.records import NONE, Records
from agvgym.plant.problem.layout import Layout
from agvgym.plant.simulation.state import State

_CLOSED = -2  # in place of a vehicle's number


class Closure:
    def __init__(self, layout: Layout, held: frozenset[int]) -> None:
        """`held` are their spots."""
        track, blocked = layout.track, np.isin(np.arange(len(layout.track.lane_spots)), list(held))
        blocked, graph = (blocked | (track.near @ blocked > 0))[track.spots], track.graph
        barriers = np.union1d(np.flatnonzero(blocked), track.poses_on(layout.barriers))
        hub = int(graph.part_with(np.concatenate(layout.poses[: layout.first_charger]), barriers)[0])
        self.held, self.traps = held, blocked | np.isinf(graph.times_to([[hub]], barriers)[0])  # by pose
        closed = self.traps | np.isinf(graph.times_from(hub, barriers))
        self.goals = np.array([closed[poses].all() for poses in layout.poses])
        self.chargers = self.goals[layout.first_charger : layout.first_parking]
        self.places = self.goals[layout.first_parking : layout.first_drop]

    def cuts_off(self, orders: Records) -> np.ndarray:
        return self.goals[orders["origin"]] | self.goals[orders["drop_goal"]]

    @contextmanager
    def without_places(self, state: State) -> Iterator[None]:
        """Meanwhile, parking places and chargers that are cut off seem taken."""
        claims = (state.places["owner"], self.places), (state.chargers["user"], self.chargers)
        for owners, is_closed in claims:
            owners[is_closed & (owners == NONE)] = _CLOSED
        yield
        for owners, _ in claims:
            owners[owners == _CLOSED] = NONE

    @contextmanager
    def without_orders(self, state: State) -> Iterator[None]:
        """Meanwhile, orders that are cut off get no row."""
        clock, pairs = state.clock, state.waiting[: state.clock["pairs"]]
        is_hidden = self.cuts_off(state.orders[state.pairs["first"][pairs]])
        hidden, shown = pairs[is_hidden], pairs[~is_hidden]
        count = state.pairs["waiting"][hidden].sum()
        state.waiting[: len(shown)], clock["pairs"], clock["waiting"] = shown, len(shown), clock["waiting"] - count
        yield
        state.waiting[clock["pairs"] :][: len(hidden)] = hidden
        clock["pairs"], clock["waiting"] = clock["pairs"] + len(hidden), clock["waiting"] + count
