"""A shop's data, checked on construction."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agvgym.core.checking import exceeds
from agvgym.core.instance import Amount, Instance, Integer, Positive, Record
from agvgym.errors import unknown

Operation = Annotated[dict[str, Amount], Field(min_length=1)]  # the time it takes on each of its machines


class Job(Record):
    operations: tuple[Operation, ...] = Field(min_length=1)
    due: Amount | None = None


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
    jobs: tuple[Job, ...] = Field(min_length=1)
    vehicles: Annotated[Integer, Field(ge=0, le=10_000)] = 0
    battery: Battery | None = None
    tardiness_cost: Amount = 0

    @property
    def makespan_weight(self) -> float:
        return 1.0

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

    def travel_time(self, origin: str, destination: str) -> float:
        assert self.travel is not None
        return self.travel[self.locations.index(origin)][self.locations.index(destination)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_machines()
        if self.travel is None:
            for key in ("vehicles", "battery", "unload"):
                if getattr(self, key):
                    raise ValueError(f"{key}: there is no `travel` matrix to go with it")
        else:
            self._check_transport(self.travel)
            if self.battery:
                self._check_range(self.battery, self.travel)
        return self

    def _check_machines(self) -> None:
        known = set(self.locations)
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
            raise ValueError("load: a shop with `travel` needs the location where jobs start")
        if not self.vehicles:
            raise ValueError("vehicles: a shop with `travel` needs at least one")
        charger = self.battery and self.battery.charger
        for key, location in ("load", self.load), ("unload", self.unload), ("battery.charger", charger):
            if location is not None and location not in self.locations:
                raise ValueError(f"{key}: {unknown('location', location, self.locations)}")

    def _check_range(self, battery: Battery, travel: tuple[tuple[float, ...], ...]) -> None:
        """Refuse a job that no vehicle could carry, even one that came to each pickup the cheapest way."""
        usable = battery.capacity - battery.reserve
        if 3 * max(map(max, travel)) * battery.consumption <= usable:
            return
        assert self.load is not None
        approach = self._least_driving_to({self.load, battery.charger})
        for j, job in enumerate(self.jobs):
            places = {self.load}
            for o, stop in enumerate([*job.operations, *([[self.unload]] if self.unload else [])]):
                trips = {
                    (here, there): battery.consumption
                    * (
                        approach[here]
                        + self.travel_time(here, there)
                        + self.travel_time(there, battery.charger)
                    )
                    for here in places
                    for there in stop
                }
                places = {b for (a, b), energy in trips.items() if a == b or not exceeds(energy, usable)}
                if not places:
                    energy, (here, there) = min((energy, trip) for trip, energy in trips.items())
                    raise ValueError(
                        f"jobs[{j}]: no battery can make the trip from {here} to {there} (operation {o}): with "
                        f"the drives from and to the charger it takes {energy:g}, and {usable:g} is usable"
                    )

    def _least_driving_to(self, full_at: set[str]) -> dict[str, float]:
        """Dijkstra's distances from the places where a battery is full."""
        reached: dict[str, float] = {}
        frontier = {place: 0.0 if place in full_at else float("inf") for place in self.locations}
        while frontier:
            nearest = min(frontier, key=frontier.__getitem__)
            reached[nearest] = frontier.pop(nearest)
            for place, time in frontier.items():
                frontier[place] = min(time, reached[nearest] + self.travel_time(nearest, place))
        return reached


class Cell(Shop):
    """A flexible job shop whose vehicles charge. The objective is the makespan."""

    problem: Literal["cell"] = "cell"


class Fleet(Shop):
    """The same shop, where each vehicle used has a price. `vehicles` is the most that may be."""

    problem: Literal["fleet"] = "fleet"
    weights: tuple[Amount, Amount] = (2 / 3, 1 / 3)  # of the makespan and of the fleet
    vehicle_cost: Amount | None = None

    @property
    def makespan_weight(self) -> float:
        return self.weights[0]

    @property
    def vehicle_price(self) -> float:
        if self.vehicle_cost is not None:
            return self.weights[1] * self.vehicle_cost
        # The ratio by which Mousavi et al. (2017) bring the two objectives to one scale.
        times = [min(operation.values()) for job in self.jobs for operation in job.operations]
        return self.weights[1] * (sum(times) + sum(map(sum, self.travel or ()))) / len(times)
