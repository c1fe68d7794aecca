"""Other views of the environments."""

from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from agvgym.environments.vector import RowVectorEnv
from agvgym.errors import InputError
from agvgym.formats.loading import Source
from agvgym.live_cell.env import LiveCellEnv
from agvgym.live_cell.observation import graph as live_graph
from agvgym.problems import PROBLEMS
from agvgym.shop.env import CellEnv, FleetEnv
from agvgym.shop.generator.transport import TRANSPORT_SHARES
from agvgym.shop.observation.graph import Machine, Operation, Parts, Vehicle, draw, draw_costs, draw_transport

__all__ = ["Graph"]

_SAMPLED = 32  # scenarios of a live cell, to size the padded graph
_TRAVEL = "machine__leads_to__machine"
# With costs, and their widths.
_REALS = {"operation_terms": 3, "setup_times": 1, "processing_costs": 1, "changeover_times": 1, "prices": 7}
_WHOLES = {"operation_family": 1, "machine_family": 1, "changeovers": 3}
_TRANSPORT = {"vehicle_terms": 4, "operation_mass": 1, "row_levels": 1, "transport_terms": 4}


class Graph(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Adds a graph of operations, machines and vehicles to the observation of a cell, a fleet or a live cell.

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

    Where the instance or the generator has unlike vehicles, handling, masses, levels or a price of energy, it adds:

    - `vehicle_terms`: the speed over the fastest one's, the range, the payload over the greatest mass, and the price
      over the dearest one's.
    - `operation_mass`: its job's, over the greatest.
    - `row_levels`: the level to which each legal row charges, or 0.
    - `transport_terms`: one row, of a trip's handling time, the power when empty, what the greatest mass adds to it,
      and the price of energy.

    With `padded`, every array has a fixed length, so that graphs batch and Stable-Baselines3 takes them. Edges and
    other whole numbers are padded with -1, and reals with 0; `operation_mask`, `machine_mask` and `vehicle_mask`
    mark the real nodes. With a generator of your own, give in place of True an instance as large as any.

    A vector environment's graphs are always padded. Of the keys for costs, a live cell has `operation_terms`,
    `setup_times` and the families.
    """

    node_features = {"operation": Operation._fields, "machine": Machine._fields, "vehicle": Vehicle._fields}  # noqa: RUF012
    edge_types = tuple(tuple(name.split("__")) for name in (*Parts._fields, _TRAVEL) if "__" in name)

    def __new__(cls, env: Any = None, *arguments: Any, **options: Any) -> Any:
        is_vector = isinstance(env, gym.vector.VectorEnv)
        return _Graphs(env, *arguments, **options) if is_vector else super().__new__(cls)

    def __init__(self, env: gym.Env[Any, Any], costs: bool | None = None, padded: bool | Source = False) -> None:
        if not isinstance(env.unwrapped, CellEnv | FleetEnv | LiveCellEnv) or not isinstance(
            env.observation_space, spaces.Dict
        ):
            ids = " or ".join(PROBLEMS[name].env_id for name in ("cell", "fleet", "live-cell"))
            raise InputError(f"Graph takes {ids}, with an observation that is not flattened")
        gym.utils.RecordConstructorArgs.__init__(self, costs=costs, padded=padded)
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
        self._is_live = isinstance(self._shop, LiveCellEnv)
        if self._is_live:
            items = {name: items[name] for name in items if name in live_graph.COSTS or name not in _REALS | _WHOLES}
        if _has_transport_terms(self._shop._batch):
            items |= {name: spaces.Box(-np.inf, np.inf, (width,)) for name, width in _TRANSPORT.items()}
        self._keys = list(items)
        self._room = _room_for(self._shop._batch, padded) if padded else None
        lists: dict[str, spaces.Space[Any]]
        if self._room is None:
            lists = {name: spaces.Sequence(item, stack=True) for name, item in items.items()}
        else:
            lists = {name: _repeated(item, self._room[name]) for name, item in items.items()}
            lists |= {f"{kind}_mask": spaces.MultiBinary(self._room[kind]) for kind in self.node_features}
        self.observation_space = spaces.Dict({**env.observation_space.spaces, **lists})
        self._sizes: tuple[int, ...] = ()
        self._travel: dict[str, np.ndarray] = {}

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._sizes = ()
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Any) -> dict[str, np.ndarray]:
        self._sizes = self._sizes or self._measure()
        graph = self._of_live_cell() if self._is_live else self._of_shop()
        if "vehicle_terms" in self._keys:
            graph |= self._of_transport()
        graph |= {name: array.copy() for name, array in self._travel.items()}
        if room := self._room:
            masks = {f"{kind}_mask": np.arange(room[kind]) < len(graph[kind]) for kind in self.node_features}
            graph = {name: _padded(name, array, room[name]) for name, array in graph.items()}
            graph |= {name: mask.astype(np.int8) for name, mask in masks.items()}
        return observation | graph

    def _of_live_cell(self) -> dict[str, np.ndarray]:
        live = self._shop
        graph = live_graph.draw(live.state(), live.rows(), self._unit())
        return {name: array for name, array in graph.items() if name in self._keys}

    def _of_transport(self) -> dict[str, np.ndarray]:
        shop, state = self._shop._batch.simulation(self._shop._index), self._shop.state()
        masses = np.where(state["operation_job"] >= 0, state["job_mass"][state["operation_job"]], 0)
        vehicles, levels = shop.fleet if self._is_live else shop.vehicles, np.fmax(self._shop.rows().level, 0)
        return draw_transport(shop, vehicles, masses, levels, self._unit())

    def _unit(self) -> float:
        """A live cell's own is a mean over jobs that are yet to come, so it takes the mean travel time."""
        shop = self._shop._batch.simulation(self._shop._index)
        places = shop.cell["places"]
        mean_drive = float(shop.travel[:places, :places].mean() * shop.cell["pace"])
        return (mean_drive or 1.0) if self._is_live else shop.cell["unit"]

    def _of_shop(self) -> dict[str, np.ndarray]:
        shop = self._shop
        jobs, steps, options, places, vehicles = self._sizes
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
        return graph

    def _measure(self) -> tuple[int, ...]:
        """What stays the same through an episode."""
        shop = self._shop._batch.simulation(self._shop._index)
        sizes = shop.cell[["jobs", "steps", "options", "places", "vehicles"]].item()
        ways = np.argwhere(~np.eye(shop.cell["places"] if shop.cell["vehicles"] else 0, dtype=bool))
        times = shop.travel[ways[:, :1], ways[:, 1:]] * shop.cell["pace"] / self._unit()
        self._travel = {_TRAVEL: ways, "travel_times": times.astype(np.float32)}
        return sizes


class _Graphs(gym.vector.VectorWrapper):
    """`Graph` for each copy of a vector environment."""

    def __init__(self, envs: gym.vector.VectorEnv, costs: bool | None = None, padded: bool | Source = True) -> None:
        if not isinstance(envs.unwrapped, RowVectorEnv):
            raise InputError("Graph takes agvgym's own vector environments; in others, wrap each copy")
        super().__init__(envs)
        self._envs = envs.unwrapped
        self._graph = Graph(single := self._envs._copies([0])[0], costs, padded or True)
        plain, full = (cast(spaces.Dict, env.observation_space) for env in (single, self._graph))
        added = {name: space for name, space in full.items() if name not in plain.spaces}
        self.single_observation_space = spaces.Dict({**cast(Any, envs.single_observation_space).spaces, **added})
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(**arguments)
        return observations | self._stacked(), info

    def step(self, actions: Any) -> Any:
        observations, *rest = self.env.step(actions)
        return observations | self._stacked(), *rest

    def _stacked(self) -> dict[str, np.ndarray]:
        graphs = []
        for env in self._envs._copies(range(self.num_envs)):
            self._graph._shop, self._graph._sizes = env, ()
            graphs.append(self._graph.observation({}))
        return {name: np.stack([graph[name] for graph in graphs]) for name in graphs[0]}


def _room_for(batch: Any, padded: bool | Source) -> dict[str, int]:
    """The most entries of each key."""
    if padded is True and batch.dynamics.problem == "live-cell" and batch.fixed is None:
        rng = np.random.default_rng(0)
        rooms = [_room_for(batch, batch.generator(rng)) for _ in range(_SAMPLED)]
        return {name: 2 * max(room[name] for room in rooms) - min(room[name] for room in rooms) for name in rooms[0]}
    if padded is True and batch.arrays is None:
        raise InputError("with this generator, `padded` must be an instance that is as large as any of its own")
    shop = batch.simulation(0) if padded is True else batch.dynamics.pack(batch._load(padded))
    steps, options, places, vehicles = map(len, (shop.steps, shop.options, shop.travel, shop.starts))
    keys = [
        (
            steps,
            "operation operation__precedes__operation vehicle__carries__operation operation_terms operation_family "
            "operation_mass",
        ),
        (options, "operation__runs_on__machine processing_times setup_times processing_costs"),
        (places, "machine machine_family"),
        (vehicles, "vehicle vehicle__stands_at__machine vehicle_terms"),
        (len(shop.jobs), "operation__waits_at__machine"),
        (places * (places - 1), f"{_TRAVEL} travel_times"),
        (places * (shop.setups.shape[1] - 1) ** 2, "changeovers changeover_times"),
        (batch.max_rows, "row_nodes row_levels"),
        (1, "prices transport_terms"),
    ]
    return {name: max(count, 1) for count, names in keys for name in names.split()}


def _repeated(item: spaces.Box, count: int) -> spaces.Box:
    return spaces.Box(min(item.low.min(), -1), item.high.max(), (count, *item.shape), item.dtype.type)


def _padded(name: str, array: np.ndarray, room: int) -> np.ndarray:
    if len(array) > room:
        raise InputError(f"the instance has {len(array)} of {name!r}, and the padded graph has room for {room}")
    return np.pad(array, [(0, room - len(array)), (0, 0)], constant_values=-1 if array.dtype.kind == "i" else 0)


def _known_shop(batch: Any) -> Any:
    """The shop that every episode is played in, or None if a generator draws them."""
    source = batch.generator if batch.fixed is None else batch.fixed
    return getattr(source, "cell", batch.fixed)


def _has_costs(batch: Any) -> bool:
    if shop := _known_shop(batch):
        return not shop.is_plain
    return any(getattr(batch.generator, share, 0) for share in ("setups", "weights", "costs"))


def _has_transport_terms(batch: Any) -> bool:
    if shop := _known_shop(batch):
        return bool(shop.prices.energy) or not shop.has_plain_transport
    return any(getattr(batch.generator, share, 0) for share in TRANSPORT_SHARES)
