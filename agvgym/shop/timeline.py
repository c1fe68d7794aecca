"""What each vehicle does from moment to moment under a schedule, whether or not the schedule is valid."""

from dataclasses import dataclass
from typing import Literal

from agvgym.shop.instance import Shop
from agvgym.shop.solution import Charge, Schedule, Trip

Kind = Literal["empty", "waiting", "loaded", "queueing", "charging"]
Work = dict[str, list[tuple[float, float, int, int]]]  # by machine: start, end, job and operation


@dataclass(frozen=True)
class Activity:
    kind: Kind
    start: float
    end: float  # before `start` where the schedule has a vehicle wait a negative time
    place: str  # where the vehicle is at the end
    level: float  # of the battery at the end; 0 without one
    task: Trip | Charge

    @property
    def duration(self) -> float:
        return self.end - self.start


def machine_work(shop: Shop, schedule: Schedule) -> Work:
    work: Work = {machine: [] for machine in shop.machines}
    for step in schedule.operations:
        time = shop.jobs[step.job].operations[step.operation][step.machine]
        work[step.machine].append((step.start, step.start + time, step.job, step.operation))
    return work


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


def timelines(shop: Shop, schedule: Schedule) -> list[list[Activity]]:
    """Each vehicle's activities in order. A vehicle sets off as soon as it is free."""
    ends = trip_ends(shop, schedule)
    trips: list[list[Trip]] = [[] for _ in range(shop.vehicles)]
    for trip in schedule.trips:
        trips[trip.vehicle].append(trip)
    walks = []
    for vehicle, own in enumerate(trips):
        # Only trips that take no time can tie, and they keep the order in which they are listed.
        own.sort(key=lambda trip: (trip.pickup, shop.travel_time(*ends[trip.job, trip.operation]) > 0))
        charges = [charge for charge in schedule.charges if charge.vehicle == vehicle]
        charges.sort(key=lambda charge: charge.start, reverse=True)
        walk = _Walk(shop, vehicle)
        for trip in own:
            while charges and walk.charges_first(charges[-1], trip):
                walk.charge(charges.pop())
            walk.carry(trip, *ends[trip.job, trip.operation])
        while charges:
            walk.charge(charges.pop())
        walks.append(walk.activities)
    return walks


class _Walk:
    def __init__(self, shop: Shop, vehicle: int) -> None:
        self.shop, self.battery = shop, shop.battery
        self.place, self.level, self.time = shop.vehicle_start(vehicle)
        self.activities: list[Activity] = []

    def charges_first(self, charge: Charge, trip: Trip) -> bool:
        """At one and the same moment, a charge can only come first if it takes no time."""
        assert self.battery
        if charge.start != trip.pickup:
            return charge.start < trip.pickup
        drive = self.battery.consumption * self.shop.travel_time(self.place, self.battery.charger)
        may_charge = self.activities[-1].kind == "loaded" if self.activities else bool(self.shop.vehicle_states)
        return may_charge and self.level - drive >= self.battery.capacity

    def carry(self, trip: Trip, origin: str, destination: str) -> None:
        self._drive("empty", origin, trip)
        self._pass("waiting", trip.pickup, trip)
        self._drive("loaded", destination, trip)

    def charge(self, charge: Charge) -> None:
        assert self.battery
        self._drive("empty", self.battery.charger, charge)
        self._pass("queueing", charge.start, charge)
        missing, self.level = self.battery.capacity - self.level, self.battery.capacity
        self._pass("charging", charge.start + missing / self.battery.charge_rate, charge)

    def _drive(self, kind: Kind, destination: str, task: Trip | Charge) -> None:
        duration = self.shop.travel_time(self.place, destination)
        self.place = destination
        self.level -= duration * self.battery.consumption if self.battery else 0
        self._pass(kind, self.time + duration, task)

    def _pass(self, kind: Kind, until: float, task: Trip | Charge) -> None:
        self.activities.append(Activity(kind, self.time, until, self.place, self.level, task))
        self.time = until
