"""A site's virtual vehicles on a broker, with their mishaps."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from random import Random
from uuid import uuid4

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.emulation import telling
from agvgym_agents.driving.emulation.body import Body
from agvgym_agents.driving.emulation.vehicle import InstantActions, Order, Tally, Vehicle
from agvgym_agents.driving.vda.broker import Access, Exchange, Line
from agvgym_agents.driving.vda.fleet import Fleet, Member
from agvgym_agents.driving.vda.messages import Sender, read

TROUBLES = "offline", "error", "manual", "silent"  # they come in turn
_HEARTBEAT = 30.0


@dataclass(frozen=True)
class Mishaps:
    noise: float = 0.0  # a share of the speed, either way
    loss: float = 0.0  # the share of messages that are lost or repeated
    downtime: float = 0.0  # the share of its time for which a vehicle is in trouble
    stop_time: float = 300.0  # the mean
    seed: int = 0


class _Radio:
    def __init__(self, vehicle: Vehicle, member: Member, access: Access) -> None:
        self.vehicle, self.member, self.sender = vehicle, member, Sender(member)
        topics = dict.fromkeys(map(member.topic, ("order", "instantActions")), 0)
        will = self.sender.letter("connection", telling.broken(member.version))
        self.line, self.session, self.told = Line(access, f"agvgym-{uuid4().hex[:16]}", topics, will=will), 0, 0.0
        self.change = math.inf  # when its trouble begins or ends

    @property
    def next_time(self) -> float:
        return min(self.vehicle.until, self.change, self.told + _HEARTBEAT)

    def tell_connection(self, word: str) -> None:
        self.line.send(*self.sender.letter("connection", {"connectionState": word}), qos=1, retain=True)


class Emulator:
    def __init__(self, plant: Plant, fleet: Fleet, access: Access, scale: float, mishaps: Mishaps) -> None:
        self.scale, self.mishaps, self.random = scale, mishaps, Random(mishaps.seed)
        self.tally, self.troubles, self.had = Tally(), cycle(TROUBLES), Counter[str]()
        bodies = (Body(plant, place, mishaps.noise, Random(self.random.random())) for place in plant.parking)
        self.radios = [
            _Radio(Vehicle(body, fleet, self.tally), member, access) for member, body in zip(fleet.vehicles, bodies)
        ]
        self._by_line = {radio.line: radio for radio in self.radios}
        for radio in self.radios:
            radio.change = self._time_to_trouble()

    def run(self, goes_on: Callable[[], bool]) -> None:
        with Exchange(self._by_line) as exchange:
            started, ready = time.monotonic(), list(self._by_line)
            while goes_on():
                self.turn((time.monotonic() - started) * self.scale, ready)
                soonest = min(radio.next_time for radio in self.radios)
                ready = exchange.wait(started + soonest / self.scale - time.monotonic())
            for radio in self.radios:
                radio.tell_connection("OFFLINE")

    def turn(self, now: float, ready: list[Line]) -> None:
        # In the order of their times, or one might seem to run into another that has left.
        while (radio := min(self.radios, key=lambda radio: radio.next_time)).next_time <= now:
            self._step(radio, radio.next_time)
        for line in ready:
            self._listen(self._by_line[line], now)

    def summary(self) -> dict[str, int]:
        tally = self.tally
        return {
            "loads_picked": len(tally.picks),
            "loads_dropped": len(tally.drops),
            "loads_handled_twice": sum(max(count, tally.drops[load]) > 1 for load, count in tally.picks.items()),
            "nodes_held_by_two": tally.collisions,
            "edges_on_a_flat_battery": tally.flat_batteries,
            "faults": self.had.total(),
        }

    def _step(self, radio: _Radio, now: float) -> None:
        vehicle = radio.vehicle
        if radio.change <= now:
            vehicle.trouble = None if vehicle.trouble else next(self.troubles)
            self.had.update(filter(None, [vehicle.trouble]))
            lasts = self.random.expovariate(1 / self.mishaps.stop_time)
            radio.change, radio.line.is_wanted = now + (lasts if vehicle.trouble else self._time_to_trouble()), True
            if vehicle.trouble == "offline":
                radio.line.cut()
        vehicle.go_on(now)
        self._tell(radio, now)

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
            except InputError as error:
                vehicle.warning = str(error)
        if messages or is_new:
            vehicle.go_on(now)
            self._tell(radio, now)

    def _tell(self, radio: _Radio, now: float) -> None:
        state = telling.state(radio.vehicle, radio.member.version, now, self.scale)
        radio.told, letter = now, radio.sender.letter("state", state)
        for _ in self._copies(radio):
            radio.line.send(*letter)

    def _copies(self, radio: _Radio) -> Iterator[int]:
        """How often a message arrives."""
        if radio.vehicle.trouble not in ("offline", "silent"):
            yield from range(self.random.choice([0, 2]) if self.random.random() < self.mishaps.loss else 1)
