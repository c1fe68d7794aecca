"""Other views of the environments."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from agvgym.errors import InputError
from agvgym.problems import PROBLEMS
from agvgym.shop.env import CellEnv, FleetEnv
from agvgym.shop.observation.graph import Machine, Operation, Parts, Vehicle, draw, draw_costs

__all__ = ["Graph"]

_TRAVEL = "machine__leads_to__machine"
# With costs, and their widths.
_REALS = {"operation_terms": 3, "setup_times": 1, "processing_costs": 1, "changeover_times": 1, "prices": 7}
_WHOLES = {"operation_family": 1, "machine_family": 1, "changeovers": 3}


class Graph(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds a graph of operations, machines and vehicles to the observation of `Cell-v0` or `Fleet-v0`.

    - `operation`, `machine`, `vehicle`: nodes × features, which `node_features` names. They are numbered as in
      `state()`, so every location counts as a machine.
    - A key for each of `edge_types`, joined by `__`: edges × 2, the source and the target.
    - `processing_times` and `travel_times`: those of the edges `runs_on` and `leads_to`.
    - `row_nodes`: legal rows × 3, each one's operation, machine and vehicle, or -1 if it names none.

    With `costs` it shows setups and costs too. By default it does if the instance or the generator has them.

    - `operation_terms`: the job's weight, whether it has a due date, and that date.
    - `operation_family`, `machine_family`: their numbers, or -1.
    - `setup_times` and `processing_costs`: those of the edges `runs_on`, if the operation were its machine's next.
    - `changeovers`: machine, from and to, of each setup that takes time; and their `changeover_times`.
    - `prices`: one row, of the makespan, tardiness, flow time, empty and loaded travel, setups and a charge.
    """

    node_features = {"operation": Operation._fields, "machine": Machine._fields, "vehicle": Vehicle._fields}  # noqa: RUF012
    edge_types = tuple(tuple(name.split("__")) for name in (*Parts._fields, _TRAVEL) if "__" in name)

    def __init__(self, env: gym.Env[Any, Any], costs: bool | None = None) -> None:
        if not isinstance(env.unwrapped, CellEnv | FleetEnv) or not isinstance(env.observation_space, spaces.Dict):
            ids = " or ".join(PROBLEMS[name].env_id for name in ("cell", "fleet"))
            raise InputError(f"Graph takes {ids}, with an observation that is not flattened")
        gym.utils.RecordConstructorArgs.__init__(self, costs=costs)
        super().__init__(env)
        self._shop: Any = env.unwrapped
        items: dict[str, spaces.Box]
        items = {kind: spaces.Box(-np.inf, np.inf, (len(names),)) for kind, names in self.node_features.items()}
        items |= {"__".join(kind): spaces.Box(0, 2**31, (2,), np.int64) for kind in self.edge_types}
        items |= {name: spaces.Box(0, np.inf, (1,)) for name in ("processing_times", "travel_times")}
        items["row_nodes"] = spaces.Box(-1, 2**31, (3,), np.int64)
        self._shows_costs = _has_costs(self._shop._batch) if costs is None else costs
        if self._shows_costs:
            items |= {name: spaces.Box(-np.inf, np.inf, (width,)) for name, width in _REALS.items()}
            items |= {name: spaces.Box(-1, 2**31, (width,), np.int64) for name, width in _WHOLES.items()}
        lists = {name: spaces.Sequence(item, stack=True) for name, item in items.items()}
        self.observation_space = spaces.Dict({**env.observation_space.spaces, **lists})
        self._sizes: tuple[int, ...] = ()
        self._travel: dict[str, np.ndarray] = {}

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._sizes = ()
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Any) -> dict[str, np.ndarray]:
        shop = self._shop
        jobs, steps, options, places, vehicles = self._sizes or self._measure()
        arrays = (
            np.empty((steps, len(Operation._fields)), np.float32),
            np.empty((places, len(Machine._fields)), np.float32),
            np.empty((vehicles, len(Vehicle._fields)), np.float32),
            *(np.empty((most, 2), np.int64) for most in (steps, options, jobs, steps, vehicles)),
            np.empty((options, 1), np.float32),
            np.empty((shop._rows or 0, 3), np.int64),
        )
        parts = Parts._make(arrays)
        counts, graph = draw(shop._batch.arrays, shop._index, parts), parts._asdict()
        for name, count in zip(Parts._fields[3:], counts):
            graph[name] = graph[name][:count]
        graph["processing_times"] = parts.processing_times[: counts[1]]
        if self._shows_costs:
            graph |= draw_costs(shop._batch.simulation(shop._index), graph)
        return observation | graph | {name: array.copy() for name, array in self._travel.items()}

    def _measure(self) -> tuple[int, ...]:
        """What stays the same through an episode."""
        shop = self._shop._batch.simulation(self._shop._index)
        self._sizes = shop.cell[["jobs", "steps", "options", "places", "vehicles"]].item()
        ways = np.argwhere(~np.eye(shop.cell["places"] if shop.cell["vehicles"] else 0, dtype=bool))
        times = shop.travel[ways[:, :1], ways[:, 1:]] / shop.cell["unit"]
        self._travel = {_TRAVEL: ways, "travel_times": times.astype(np.float32)}
        return self._sizes


def _has_costs(batch: Any) -> bool:
    if batch.fixed is not None:
        return not batch.fixed.is_plain
    return any(getattr(batch.generator, share, 0) for share in ("setups", "weights", "costs"))
