"""A site's virtual vehicles on a broker, with their mishaps."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from random import Random
from threading import Event
from uuid import uuid4

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.emulation import telling
from agvgym_agents.driving.emulation.body import Body
from agvgym_agents.driving.emulation.orders import InstantActions, Order
from agvgym_agents.driving.emulation.troubles import TROUBLES
from agvgym_agents.driving.emulation.vehicle import Tally, Vehicle
from agvgym_agents.driving.vda.broker import Access, Line
from agvgym_agents.driving.vda.fleet import Fleet, Member
from agvgym_agents.driving.vda.messages import Sender, read

_NAP = 0.05  # seconds of the wall clock
_HEARTBEAT = 30.0


@dataclass(frozen=True)
class Mishaps:
    noise: float = 0.0  # a share of the speed, either way
    loss: float = 0.0  # the share of messages that are lost or repeated
    downtime: float = 0.0  # the share of its time for which a vehicle is in trouble
    stop_time: float = 300.0  # the mean
    seed: int = 0


class _Radio:
    def __init__(self, vehicle: Vehicle, member: Member, access: Access, news: Event) -> None:
        self.vehicle, self.member, self.sender = vehicle, member, Sender(member)
        topics = dict.fromkeys(map(member.topic, ("order", "instantActions")), 0)
        will = self.sender.letter("connection", telling.broken(member.version))
        self.line, self.session, self.told = Line(access, f"agvgym-{uuid4().hex[:16]}", topics, news, will=will), 0, 0.0
        self.change = math.inf  # when its trouble begins or ends
        self.connection = "ONLINE"

    @property
    def next_time(self) -> float:
        return min(self.vehicle.until, self.change, self.told + _HEARTBEAT)

    def switch(self, word: str) -> None:
        before, self.connection = self.connection, word
        if "BROKEN" in (before, word):
            (self.line.cut if word == "BROKEN" else self.line.mend)()
        else:
            self.tell_connection(word)

    def tell_connection(self, word: str) -> None:
        self.line.send(*self.sender.letter("connection", {"connectionState": word}), qos=1, retain=True)


class Emulator:
    def __init__(self, plant: Plant, fleet: Fleet, access: Access, scale: float, mishaps: Mishaps) -> None:
        self.scale, self.mishaps, self.random = scale, mishaps, Random(mishaps.seed)
        self.tally, self.had, self._news, self._touching = Tally(), Counter[str](), Event(), set[tuple[int, int]]()
        self._least_gap = 0.97 * (plant.footprint.width or plant.footprint.diameter)
        maps = (fleet.map_of(plant.nodes[node]) for node in plant.layout.parking)
        bodies = (
            Body(plant, *place, mishaps.noise, Random(self.random.random())) for place in zip(plant.parking, maps)
        )
        self.radios = [
            _Radio(Vehicle(body, fleet, self.tally), member, access, self._news)
            for member, body in zip(fleet.vehicles, bodies)
        ]
        for radio in self.radios:
            radio.change = self._time_to_trouble()

    def run(self, goes_on: Callable[[], bool]) -> None:
        with ExitStack() as lines:
            for radio in self.radios:
                lines.enter_context(radio.line)
            started = time.monotonic()
            while goes_on():
                self._news.clear()
                self.turn((time.monotonic() - started) * self.scale)
                soonest = min(radio.next_time for radio in self.radios)
                self._news.wait(min(started + soonest / self.scale - time.monotonic(), _NAP))
            for radio in self.radios:
                radio.tell_connection("OFFLINE")

    def turn(self, now: float) -> None:
        # In the order of their times, or one might seem to run into another that has left.
        while (radio := min(self.radios, key=lambda radio: radio.next_time)).next_time <= now:
            self._step(radio, radio.next_time)
        for radio in self.radios:
            if radio.line.inbox or radio.session != radio.line.sessions:
                self._listen(radio, now)

    def summary(self) -> dict[str, int]:
        tally = self.tally
        return {
            "loads_picked": len(tally.picks),
            "loads_dropped": len(tally.drops),
            "loads_handled_twice": sum(max(count, tally.drops[load]) > 1 for load, count in tally.picks.items()),
            "collisions": tally.collisions,
            "edges_on_a_flat_battery": tally.flat_batteries,
            "faults": self.had.total(),
            "kinds_of_fault": len(+self.had),
        }

    def _step(self, radio: _Radio, now: float) -> None:
        vehicle, is_due = radio.vehicle, min(radio.change, radio.told + _HEARTBEAT) <= now
        if radio.change <= now:
            vehicle.trouble = None if vehicle.trouble else self._next_trouble(radio.member)
            lasts = self.random.expovariate(1 / self.mishaps.stop_time)
            radio.change = now + (lasts if vehicle.trouble else self._time_to_trouble())
        if vehicle.is_driving:
            self._look_for_contact(radio, now)
        if vehicle.go_on(now) or is_due:
            self._tell(radio, now)

    def _next_trouble(self, member: Member) -> str:
        """The rarest so far of those that its version has."""
        possible = [
            name for name, trouble in TROUBLES.items() if member.version == "3.0" or not trouble.needs_version_3
        ]
        self.had[name := min(possible, key=lambda each: (self.had[each], not TROUBLES[each].needs_version_3))] += 1
        return name

    def _look_for_contact(self, radio: _Radio, now: float) -> None:
        """Two vehicles whose centres are nearer than their width have surely met."""
        body = radio.vehicle.body
        point = body.motion.at(now)
        for other in (each.vehicle.body for each in self.radios if each is not radio):
            pair = min(id(body), id(other)), max(id(body), id(other))
            if other.map == body.map and abs(other.motion.at(now) - point) < self._least_gap:
                self.tally.collisions += pair not in self._touching
                self._touching.add(pair)
            elif self._touching:
                self._touching.discard(pair)

    def _time_to_trouble(self) -> float:
        share = self.mishaps.downtime
        return self.random.expovariate(share / (1 - share) / self.mishaps.stop_time) if share else math.inf

    def _listen(self, radio: _Radio, now: float) -> None:
        vehicle, is_new = radio.vehicle, radio.line.is_up and radio.session != radio.line.sessions
        if is_new:
            radio.session = radio.line.sessions
            radio.tell_connection("ONLINE")
        messages = [message for message in radio.line.take() for _ in self._copies(radio)]
        for message in messages:
            try:
                if message.topic.endswith("/order"):
                    vehicle.take(read(Order, message.payload))
                else:
                    for action in read(InstantActions, message.payload).actions:
                        vehicle.obey(action, now)
                        if action.action_type == "factsheetRequest":
                            sheet = telling.factsheet(vehicle, radio.member.version)
                            radio.line.send(*radio.sender.letter("factsheet", sheet), retain=True)
            except InputError as error:
                vehicle.warning = str(error)
        if messages or is_new:
            vehicle.go_on(now)
            self._tell(radio, now)

    def _tell(self, radio: _Radio, now: float) -> None:
        state = telling.state(radio.vehicle, radio.member.version, now, self.scale)
        if (word := radio.vehicle.condition.connection) != radio.connection:
            radio.switch(word)
        radio.told, letter = now, radio.sender.letter("state", state)
        for _ in self._copies(radio):
            radio.line.send(*letter)

    def _copies(self, radio: _Radio) -> Iterator[int]:
        """How often a message arrives."""
        if not radio.vehicle.condition.is_mute:
            yield from range(self.random.choice([0, 2]) if self.random.random() < self.mishaps.loss else 1)
