"""What each vehicle does from moment to moment under a schedule, whether or not the schedule is valid."""

from dataclasses import dataclass
from typing import Literal

from agvgym.core.data.tolerance import exceeds
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.parts import Vehicle
from agvgym.shop.problem.solution import Charge, Schedule, Trip

Kind = Literal["empty", "waiting", "loaded", "queueing", "charging"]  # "loaded" includes the pickup and the drop
_Leg = tuple[Trip, str, str]  # with its origin and destination
Work = dict[str, list[tuple[float, float, int, int]]]  # by machine: start, end, job and operation
Spans = dict[str, list[tuple[float, float]]]  # by machine: start and length
NOT_STARTED = -1  # the start of an operation in an unfinished schedule


@dataclass(frozen=True)
class Activity:
    kind: Kind
    start: float
    end: float  # before `start` where the schedule has a vehicle wait a negative time
    place: str  # where the vehicle is at the end
    level: float  # of the battery at the end; 0 without one
    task: Trip | Charge
    driving: float = 0.0  # as planned. The difference of two late moments would lose a short drive's digits
    energy: float = 0.0  # that the drive takes

    @property
    def duration(self) -> float:
        return self.end - self.start


def machine_work(shop: Shop, schedule: Schedule) -> Work:
    work: Work = {machine: [] for machine in shop.machines}
    for step in schedule.operations:
        time = shop.jobs[step.job].operations[step.operation][step.machine]
        work[step.machine].append((step.start, step.start + time, step.job, step.operation))
    return work


def machine_setups(shop: Shop, work: Work) -> dict[tuple[int, int], float]:
    """The setup before each operation that needs one, by job and operation."""
    setups = {}
    if shop.setups:
        for machine, steps in work.items():
            family = shop.machine_family.get(machine)
            for _, _, job, operation in in_turn(steps):
                before, family = family, shop.jobs[job].family_of(operation)
                setups[job, operation] = shop.setup_time(machine, before, family)
    return {key: time for key, time in setups.items() if time}


def setup_spans(shop: Shop, work: Work) -> Spans:
    """A schedule leaves open when in its gap a setup runs. Here it is just before its operation."""
    setups = machine_setups(shop, work)
    return {
        machine: [(step[0] - time, time) for step in steps if (time := setups.get(step[2:]))]
        for machine, steps in work.items()
    }


def in_turn(steps: list[tuple[float, float, int, int]]) -> list[tuple[float, float, int, int]]:
    """By midpoint, so that rounding cannot put an operation of no length after one that starts with it.

    Only operations that take no time can tie, and they keep the order in which they are listed.
    """
    return sorted((step for step in steps if step[0] != NOT_STARTED), key=lambda step: step[0] + step[1])


def trip_ends(shop: Shop, schedule: Schedule) -> dict[tuple[int, int], tuple[str, str]]:
    """The origin and destination of every trip that the chosen machines call for, by job and operation."""
    if shop.travel is None or shop.load is None:
        return {}
    places = {(step.job, step.operation): step.machine for step in schedule.operations}
    for index, job in enumerate(shop.jobs):
        places[index, -1] = shop.origin(index)
        if shop.unload is not None:
            places[index, len(job.operations)] = shop.unload
    return {
        (job, operation): (places[job, operation - 1], place)
        for (job, operation), place in places.items()
        if places.get((job, operation - 1), place) != place
    }


def trip_time(shop: Shop, trip: Trip, origin: str, destination: str) -> float:
    return shop.driving_time(shop.vehicle(trip.vehicle), origin, destination) + 2 * shop.handling


def timelines(shop: Shop, schedule: Schedule) -> list[list[Activity]]:
    """Each vehicle's activities in order. A vehicle sets off as soon as it is free."""
    ends, size = trip_ends(shop, schedule), shop.typical_time
    trips: list[list[_Leg]] = [[] for _ in range(shop.fleet_size)]
    charges: list[list[Charge]] = [[] for _ in range(shop.fleet_size)]
    for trip in schedule.trips:
        trips[trip.vehicle].append((trip, *ends[trip.job, trip.operation]))
    for charge in sorted(schedule.charges, key=lambda charge: charge.start):
        charges[charge.vehicle].append(charge)
    for of_vehicle in trips:  # only trips that take no time can tie, and they keep the order in which they are listed
        of_vehicle.sort(key=lambda leg: (leg[0].pickup, leg[0].pickup + trip_time(shop, *leg)))
    return [_best_walk(_Walk.of(shop, v, size), trips[v], charges[v]).activities() for v in range(shop.fleet_size)]


def _best_walk(start: "_Walk", trips: list[_Leg], charges: list[Charge]) -> "_Walk":
    """A charge and a trip at one moment may come in either order. The one with the fewest faults counts."""
    walks = [start]
    for done in range(len(trips) + len(charges)):
        longer = []
        for walk in walks:
            leg = trips[done - walk.charges] if done - walk.charges < len(trips) else None
            charge = charges[walk.charges] if walk.charges < len(charges) else None
            ties = bool(leg and charge and leg[0].pickup == charge.start)
            is_due = None if not charge or charge.after is None else charge.after <= done - walk.charges
            if leg and (not charge or leg[0].pickup < charge.start or (ties and not is_due)):
                longer.append(walk.carry(*leg))
            if charge and (not leg or charge.start < leg[0].pickup or (ties and is_due is not False)):
                longer.append(walk.charge(charge))
        longer.sort(key=lambda walk: (walk.faults, walk.missing), reverse=True)
        walks = list({(walk.charges, walk.may_charge): walk for walk in longer}.values())
    return min(walks, key=lambda walk: walk.faults + (not walk.may_charge))


@dataclass
class _Walk:
    """A vehicle after some of its tasks."""

    shop: Shop
    vehicle: Vehicle
    size: float
    place: str
    time: float
    missing: float  # from a full battery. The level itself would lose the digits of a short drive
    may_charge: bool
    charges: int = 0
    faults: int = 0
    before: "_Walk | None" = None
    latest: tuple[Activity, ...] = ()

    @staticmethod
    def of(shop: Shop, vehicle: int, size: float) -> "_Walk":
        place, _, free = shop.vehicle_start(vehicle)
        state = size, place, free, shop.missing_at_start(vehicle)
        return _Walk(shop, shop.vehicle(vehicle), *state, bool(shop.vehicle_states))

    def activities(self) -> list[Activity]:
        walk, backwards = self, list[Activity]()
        while walk.before:
            backwards += reversed(walk.latest)
            walk = walk.before
        return backwards[::-1]

    def carry(self, trip: Trip, origin: str, destination: str) -> "_Walk":
        walk, shop = self._going_on(charges=False), self.shop
        walk._drive("empty", origin, trip)
        walk._pass("waiting", trip.pickup, trip)
        walk._drive("loaded", destination, trip, shop.jobs[trip.job].mass, 2 * shop.handling)
        if battery := shop.battery:
            needed = walk.missing + shop.power() * shop.driving_time(self.vehicle, destination, battery.charger)
            walk.faults += exceeds(needed, self._capacity - battery.reserve, self._capacity)
        return walk

    def charge(self, charge: Charge) -> "_Walk":
        assert self.shop.battery
        walk, left = self._going_on(charges=True), (1 - charge.level) * self._capacity
        walk._drive("empty", self.shop.battery.charger, charge)
        walk._pass("queueing", charge.start, charge)
        walk.faults += (not self.may_charge) + exceeds(left, walk.missing, self._capacity)
        gain, walk.missing = max(walk.missing - left, 0.0), min(left, walk.missing)
        walk._pass("charging", charge.start + gain / self.shop.battery.charge_rate, charge)
        return walk

    @property
    def _capacity(self) -> float:
        return self.shop.capacity_of(self.vehicle)

    def _going_on(self, charges: bool) -> "_Walk":
        state = self.shop, self.vehicle, self.size, self.place, self.time, self.missing
        return _Walk(*state, not charges, self.charges + charges, self.faults, self)

    def _drive(self, kind: Kind, goal: str, task: Trip | Charge, mass: float = 0.0, handling: float = 0.0) -> None:
        driving = self.shop.driving_time(self.vehicle, self.place, goal)
        energy = driving * self.shop.power(mass)
        self.place, self.missing = goal, self.missing + energy
        self._pass(kind, self.time + (driving + handling), task, driving, energy)

    def _pass(self, kind: Kind, until: float, task: Trip | Charge, driving: float = 0.0, energy: float = 0.0) -> None:
        level = self._capacity - self.missing
        self.latest += (Activity(kind, self.time, until, self.place, level, task, driving, energy),)
        self.faults += exceeds(self.time, until, self.size)
        self.time = until
