"""A shop's data, checked on construction."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.calendar import Moment, TimeUnit
from agvgym.core.data.instance import Amount, Instance, Integer, Positive, Record
from agvgym.core.data.tolerance import exceeds, typical
from agvgym.errors import unknown
from agvgym.shop.problem.costs import ANY_MACHINE, Costs
from agvgym.shop.problem.reach import Stranding, least_driving_to, stranding

MOST_LOCATIONS, MOST_VEHICLES = 2000, 10_000
MOST_SETUPS = 2 * 10**7  # tables times families squared
WEIGHTS = 2 / 3, 1 / 3  # of the makespan and of the fleet, by default
Operation = Annotated[dict[str, Amount], Field(min_length=1)]  # the time it takes on each of its machines


def _as_families(value: Any) -> Any:
    """Pydantic would report a fault once for each form that the value may take."""
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str | None) for name in names):
        raise ValueError(f"expected a name, or a name for each operation, not {value!r:.40}")
    return value


Families = Annotated[str | tuple[str | None, ...] | None, BeforeValidator(_as_families)]


class Job(Record):
    name: str | None = None
    operations: tuple[Operation, ...]
    operation_names: tuple[str, ...] = ()  # such as 10, 20 and 30
    due: Amount | None = None
    release: Amount = 0
    location: str | None = None  # at its release; by default the load station
    family: Families = None  # one for all operations, or one for each
    weight: Amount = 1

    def family_of(self, operation: int) -> str | None:
        return self.family[operation] if isinstance(self.family, tuple) else self.family

    def operation_name(self, operation: int) -> str | int:
        """The one after the last is the trip to the unload station."""
        return (*self.operation_names, "unload")[operation] if self.operation_names else operation


class VehicleState(Record):
    """Where a vehicle is when it is first free. By default it is at the load station at time 0, full."""

    location: str | None = None
    level: Amount | None = None
    free: Amount = 0


class Battery(Record):
    capacity: Positive
    reserve: Amount = 0
    consumption: Amount
    charge_rate: Positive
    piles: Annotated[Integer, Field(ge=1)] | None = None
    charger: str

    @model_validator(mode="after")
    def _check_reserve(self) -> Self:
        if self.reserve > self.capacity:
            raise ValueError(f"the reserve of {self.reserve:g} is above the capacity of {self.capacity:g}")
        return self


class Shop(Instance):
    locations: tuple[str, ...] = ()
    travel: tuple[tuple[Amount, ...], ...] | None = None
    load: str | None = None
    unload: str | None = None
    jobs: tuple[Job, ...] = Field(min_length=1, max_length=100_000)
    vehicles: Annotated[Integer, Field(ge=0, le=MOST_VEHICLES)] = 0
    battery: Battery | None = None
    costs: Costs = Costs()
    setups: dict[str, dict[str, dict[str, Amount]]] = {}  # noqa: RUF012  # by machine, from and to
    # For tables and pictures: the unit of all times, and the date of time 0.
    time_unit: TimeUnit | None = None
    start: Moment | None = None
    # The state of a plant that is already running.
    machine_free: dict[str, Amount] = {}  # noqa: RUF012
    machine_family: dict[str, str] = {}  # noqa: RUF012
    vehicle_states: tuple[VehicleState, ...] = ()
    pile_free: tuple[Amount, ...] = ()  # for each pile that is in use

    @property
    def prices(self) -> Costs:
        """What a unit of each amount adds to the objective."""
        return self.costs.times(self._weight_of_costs)

    @property
    def _weight_of_costs(self) -> float:
        return 1.0

    @property
    def makespan_weight(self) -> float:
        return self._weight_of_costs * self.costs.makespan

    @property
    def families(self) -> list[str]:
        """Those that operations have or machines begin with, in the order in which they first appear."""
        named = (name for job in self.jobs for name in (job.family if isinstance(job.family, tuple) else [job.family]))
        return [name for name in dict.fromkeys([*named, *self.machine_family.values()]) if name is not None]

    def setups_of(self, machine: str) -> dict[str, dict[str, float]]:
        return self.setups.get(machine, self.setups.get(ANY_MACHINE, {}))

    def setup_time(self, machine: str, before: str | None, after: str | None) -> float:
        return self.setups_of(machine).get(before, {}).get(after, 0.0)  # type: ignore[arg-type]

    @property
    def longest_setup(self) -> float:
        return max(
            (time for table in self.setups.values() for row in table.values() for time in row.values()), default=0.0
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has no setups, no weights that count, and no costs but the makespan and tardiness."""
        weighs = self.prices.tardiness and any(job.weight != 1 for job in self.jobs)
        return not (self.setups or self.prices.go_beyond_time or weighs)

    @property
    def vehicle_price(self) -> float:
        """What each vehicle used adds to the objective."""
        return 0.0

    @property
    def machines(self) -> list[str]:
        """The locations that some operation lists. Without `locations`, M2 comes before M10."""
        listed = {machine for job in self.jobs for operation in job.operations for machine in operation}
        if self.locations:
            return [location for location in self.locations if location in listed]
        return sorted(listed, key=lambda machine: (len(machine), machine))

    @property
    def typical_time(self) -> float:
        """The size against which times are compared."""
        operations = (time for job in self.jobs for operation in job.operations for time in operation.values())
        return typical([*operations, *(time for row in self.travel or () for time in row)])

    def origin(self, job: int) -> str:
        return str(self.jobs[job].location or self.load)

    def vehicle_start(self, vehicle: int) -> tuple[str, float, float]:
        """A vehicle's first location, battery level and time of being free."""
        state = self.vehicle_states[vehicle] if self.vehicle_states else VehicleState()
        full = self.battery.capacity if self.battery else 0.0
        return str(state.location or self.load), full if state.level is None else state.level, state.free

    def missing_at_start(self, vehicle: int) -> float:
        """The energy that a vehicle's battery lacks at first."""
        return max(self.battery.capacity - self.vehicle_start(vehicle)[1], 0.0) if self.battery else 0.0

    @property
    def settled_by(self) -> float:
        """When all that the starting state holds back is free."""
        times = [*(job.release for job in self.jobs), *(state.free for state in self.vehicle_states)]
        return max([*times, *self.machine_free.values(), *self.pile_free])

    @property
    def scarce_piles(self) -> int:
        """The number of piles, or 0 if no vehicle could ever have to wait for one."""
        piles = (self.battery and self.battery.piles) or 0
        return piles if piles < self.vehicles + len(self.pile_free) else 0

    def travel_time(self, origin: str, destination: str) -> float:
        assert self.travel is not None
        return self.travel[self.locations.index(origin)][self.locations.index(destination)]

    @property
    def _usable_energy(self) -> float:
        return self.battery.capacity - self.battery.reserve if self.battery else 0.0

    def stranded_jobs(self, fresh_from_charger: bool) -> Iterator[tuple[int, Stranding]]:
        """Those that no vehicle can carry: one straight from the charger, or one that comes the cheapest way."""
        battery, drive = self.battery, self.travel_time
        if not battery or 3 * max(map(max, self.travel or ())) * battery.consumption <= self._usable_energy:
            return
        approach = {place: drive(battery.charger, place) for place in self.locations}
        if not fresh_from_charger:
            full_at = {battery.charger, *(self.vehicle_start(vehicle)[0] for vehicle in range(self.vehicles))}
            approach = least_driving_to(self.locations, drive, full_at)

        def energy(here: str, there: str) -> float:
            return battery.consumption * (approach[here] + drive(here, there) + drive(there, battery.charger))

        for index, job in enumerate(self.jobs):
            stops = [*job.operations, *([{self.unload: 0.0}] if self.unload else [])]
            if found := stranding(self.origin(index), stops, energy, self._usable_energy, battery.capacity):
                yield index, found

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_machines()
        if self.travel is None:
            for key in ("vehicles", "battery", "unload", "vehicle_states"):
                if getattr(self, key):
                    raise ValueError(f"{key}: there is no `travel` matrix to go with it")
        else:
            self._check_transport(self.travel)
        self._check_jobs_and_machines_at_start()
        self._check_vehicles_at_start()
        self._check_setups_and_costs()
        if stranded := next(self.stranded_jobs(fresh_from_charger=False), None):
            job, (energy, here, there, operation) = stranded
            raise ValueError(
                f"jobs[{job}]: no battery can make the trip from {here} to {there} (operation {operation}): with the "
                f"drives from and to the charger it takes {energy:g}, and {self._usable_energy:g} is usable"
            )
        return self

    def _check_jobs_and_machines_at_start(self) -> None:
        if self.start and not self.time_unit:
            raise ValueError("start: dates need a time_unit too")
        for index, job in enumerate(self.jobs):
            if len(job.operation_names) not in (0, len(job.operations)):
                raise ValueError(f"jobs[{index}].operation_names: expected one for each operation")
            if job.location is not None and job.location not in (self.locations or self.machines):
                raise ValueError(f"jobs[{index}].location: {unknown('location', job.location, self.locations)}")
            if not job.operations and (job.location is None or self.unload in (None, job.location)):
                raise ValueError(
                    f"jobs[{index}].operations: a job needs at least 1, unless it only waits for unloading"
                )
        for machine in self.machine_free:
            if machine not in (self.locations or self.machines):
                raise ValueError(f"machine_free: {unknown('machine', machine, self.locations or self.machines)}")

    def _check_setups_and_costs(self) -> None:
        for index, job in enumerate(self.jobs):
            if isinstance(job.family, tuple) and len(job.family) != len(job.operations):
                raise ValueError(
                    f"jobs[{index}].family: {len(job.family)} names for {len(job.operations)} operation(s)"
                )
        named: dict[str, Any] = {
            "setups": self.setups,
            "costs.processing": self.costs.processing,
            "machine_family": self.machine_family,
        }
        for key, machines in named.items():
            for machine in machines.keys() - ({ANY_MACHINE} if key != "machine_family" else set()):
                if machine not in (known := self.locations or self.machines):
                    raise ValueError(f"{key}: {unknown('machine', machine, known)}")
        if self.setups and (size := (len(self.setups) + 1) * (len(self.families) + 1) ** 2) > MOST_SETUPS:
            raise ValueError(f"setups: their tables would hold {size:,} numbers, above the limit of {MOST_SETUPS:,}")

    def unused(self) -> Iterator[str]:
        prices, families = self.prices, set(self.families)
        listed = {name for table in self.setups.values() for first, row in table.items() for name in (first, *row)}
        if unknown_keys := sorted(listed - families):
            yield f"the setups of families that no job has ({', '.join(unknown_keys[:5])})"
        if lacking := sorted(families - listed):
            yield f"families that no setup names ({', '.join(lacking[:5])})"
        if any(job.weight != 1 for job in self.jobs) and not (prices.tardiness or prices.flow_time):
            yield "the jobs' weights, unless tardiness or flow time counts (see --set costs.tardiness)"
        possible: dict[str, Any] = {
            "empty": self.travel,
            "loaded": self.travel,
            "charge": self.battery,
            "setup": self.setups,
        }
        possible["tardiness"] = any(job.due is not None for job in self.jobs)
        yield from (
            f"costs.{name}, of which there is none"
            for name in possible
            if getattr(self.costs, name) and not possible[name]
        )

    def _check_vehicles_at_start(self) -> None:
        battery, capacity = self.battery, self.battery.capacity if self.battery else 0
        if len(self.pile_free) > ((battery and battery.piles) or 0):
            raise ValueError("pile_free: there are more times than battery.piles")
        if len(self.vehicle_states) not in (0, self.vehicles):
            raise ValueError(f"vehicle_states: {len(self.vehicle_states)} states for {self.vehicles} vehicles")
        for index in range(len(self.vehicle_states)):
            location, level, _ = self.vehicle_start(index)
            if location not in self.locations:
                raise ValueError(f"vehicle_states[{index}]: {unknown('location', location, self.locations)}")
            if exceeds(level, capacity, capacity):
                raise ValueError(f"vehicle_states[{index}]: the level {level:g} is more than its battery holds")
            if battery and exceeds(battery.consumption * self.travel_time(location, battery.charger), level, capacity):
                raise ValueError(f"vehicle_states[{index}]: a level of {level:g} cannot take it to the charger")

    def _check_machines(self) -> None:
        known = set(self.locations)
        if len(known or self.machines) > MOST_LOCATIONS:
            raise ValueError(f"there are more than the limit of {MOST_LOCATIONS:,} locations")
        if len(known) < len(self.locations):
            twice = next(name for name in self.locations if self.locations.count(name) > 1)
            raise ValueError(f"locations: {twice!r} is listed twice")
        for j, job in enumerate(self.jobs if known else ()):
            for o, operation in enumerate(job.operations):
                if not known.issuperset(operation):
                    error = unknown("machine", min(operation.keys() - known), self.locations)
                    raise ValueError(f"jobs[{j}].operations[{o}]: {error}")

    def _check_transport(self, travel: tuple[tuple[float, ...], ...]) -> None:
        size = len(self.locations)
        if len(travel) != size:
            raise ValueError(f"travel: {len(travel)} rows for {size} locations")
        for index, row in enumerate(travel):
            if len(row) != size:
                raise ValueError(f"travel[{index}]: {len(row)} times for {size} locations")
            if row[index]:
                raise ValueError(f"travel[{index}][{index}]: the time from a location to itself must be 0")
        if self.load is None:
            raise ValueError("load: a shop with `travel` needs the location where jobs start, as in --set load=NAME")
        if not self.vehicles:
            raise ValueError("vehicles: a shop with `travel` needs at least one, as in --set vehicles=2")
        charger = self.battery and self.battery.charger
        for key, location in ("load", self.load), ("unload", self.unload), ("battery.charger", charger):
            if location is not None and location not in self.locations:
                raise ValueError(f"{key}: {unknown('location', location, self.locations)}")


class Cell(Shop):
    """A flexible job shop whose vehicles charge. By default the objective is the makespan."""

    problem: Literal["cell"] = "cell"


class Fleet(Shop):
    """The same shop, where each vehicle used has a price. `vehicles` is the most that may be."""

    problem: Literal["fleet"] = "fleet"
    weights: tuple[Amount, Amount] = WEIGHTS
    vehicle_cost: Amount | None = None

    @property
    def _weight_of_costs(self) -> float:
        return self.weights[0]

    @property
    def vehicle_price(self) -> float:
        if self.vehicle_cost is not None:
            return self.weights[1] * self.vehicle_cost
        # The ratio by which Mousavi et al. (2017) bring the two objectives to one scale.
        times = [min(operation.values()) for job in self.jobs for operation in job.operations]
        return self.weights[1] * (sum(times) + sum(map(sum, self.travel or ()))) / len(times)
