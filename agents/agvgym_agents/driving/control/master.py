"""The master control's loop: hear, decide, write it all down, and only then speak."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import cycle, islice

import numpy as np

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import HOUR, Order
from agvgym_agents.driving.control.clock import Clock
from agvgym_agents.driving.control.desk import Desk
from agvgym_agents.driving.control.intake import Intake
from agvgym_agents.driving.control.link import Link, Timing
from agvgym_agents.driving.control.memory import Memory
from agvgym_agents.driving.control.outbox import LOG, Outbox
from agvgym_agents.driving.control.places import Places
from agvgym_agents.driving.control.speaker import Speaker
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.control.watch import Watch
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.vda.broker import Line
from agvgym_agents.driving.vda.factsheet import Factsheet
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import Connection, Letter, State, read, read_state

# Seconds of the wall clock.
_ROLL_CALL = 3.0  # until it starts without the vehicles that have not answered
_NAP = 0.05  # the longest between two turns
_LATENCY = 0.05  # that the lead allows for, beside the time to brake


class Master:
    def __init__(
        self, plant: Plant, fleet: Fleet, solver: str, store: Store, log: Sequence[Order], scale: float | None
    ) -> None:
        """Without a `scale`, time runs as fast as the vehicles say that theirs does."""
        DurableDispatcher(plant, solver).warm_up()
        self.plant, self.fleet, self.store, self.scale, self.has_log = plant, fleet, store, scale, bool(log)
        self.dispatcher, self.timing = DurableDispatcher(plant, solver), Timing(time.monotonic(), 1.0, math.inf)
        self.outbox, places = Outbox(store, fleet.topic), Places(plant, fleet)
        self.desk, self.intake = Desk(store, self.outbox, self.dispatcher, fleet, log), Intake(self.outbox)
        self.links = [Link(n, member, self.dispatcher, places, self.timing) for n, member in enumerate(fleet.vehicles)]
        self.speakers, self.watches = [Speaker(link, fleet) for link in self.links], list(map(Watch, self.links))
        self.memory, names = Memory(store, self.dispatcher, self.links), ("state", "connection", "factsheet")
        self.topics = {link.member.topic(name): (link, name) for link in self.links for name in names}
        self.clock: Clock | None = None  # from the end of the roll call on
        self.causes: list[str | None] = [None] * len(self.links)  # of the faults, as the operator was told
        self.is_paused, self._is_connected = False, False
        self._round = cycle(range(len(self.links)))
        self._arrivals = [0.0] * len(self.links)
        self._malformed: dict[int, dict[str, str]] = defaultdict(dict)  # the latest faults, by vehicle and topic
        self._session, self._swept, self._called, self._cleared = 0, 0.0, math.inf, math.inf
        self.desk.reopen()

    @property
    def subscriptions(self) -> dict[str, int]:
        """With their QoS."""
        return {topic: int(name == "connection") for topic, (_, name) in self.topics.items()} | {
            f"{self.fleet.topic}/orders": 1
        }

    def finish(self) -> None:
        if self.clock:
            self.memory.commit(self.clock)

    @property
    def leisure(self) -> float:
        if not (self.clock and self._is_connected):
            return _NAP
        if self.intake.waiting:
            return 0.0
        moment = min([self.dispatcher.next_time, *(order.release for _, order in self.desk.coming[-1:])])
        return min(max((moment - self.clock.now) / self.clock.scale, 0.002), _NAP)

    @property
    def is_over(self) -> bool:
        """The log is served and all is told. Vehicles get an hour to clear the lanes."""
        if not (self.has_log and self.clock and self.desk.is_clear) or self.outbox.unsent or self.outbox.in_flight:
            return False
        self._cleared, rests = min(self._cleared, self.clock.now), {*self.plant.parking, *self.plant.chargers}
        able = (link for link in self.links if not self.causes[link.number])
        is_quiet = all(not link.command and self.dispatcher.released(link.number)[-1].node in rests for link in able)
        return is_quiet or self.clock.now > self._cleared + HOUR

    def turn(self, line: Line) -> None:
        self.timing.now, stirred = time.monotonic(), set()
        if self._is_connected and not line.is_up:
            self.outbox.alert(None, "the broker is lost; vehicles halt at the ends of their bases until it is back")
        self._is_connected = line.is_up
        if not line.is_up:
            return
        letters = self._greet(line) if self._session != line.sessions else []
        for message in line.take():
            if message.topic == f"{self.fleet.topic}/orders":
                self.intake.put(message, self.timing.now)
                continue
            if message.topic in self.topics:
                stirred.add(self._hear(*self.topics[message.topic], message.payload))
            else:  # the broker has kept the subscription of a run with other vehicles
                line.forget(message.topic)
            line.acknowledge(message)
        if clock := self.clock or self._start():
            letters += self._decide(clock.now, stirred)
            if letters or self.outbox.unsent:
                self.memory.commit(clock)
            self.intake.acknowledge(line)
        else:
            letters += [letter for each in self.speakers if not each.link.state for letter in each.speak(False, 0.0)]
        for letter in letters:
            line.send(*letter)
        if clock:
            self.outbox.flush(line)

    def _greet(self, line: Line) -> list[Letter]:
        LOG.info("connected to the broker")
        self.intake.connect(line, self.timing.now, has_run=self.store.recall("clock") is not None)
        self._session = line.sessions
        for link in self.links:
            link.heard = link.commanded = self.timing.now
        return [letter for speaker in self.speakers for letter in speaker.greet()]

    def _hear(self, link: Link, name: str, payload: bytes | bytearray) -> int:
        try:
            if name == "state" and link.hear(state := read_state(payload)) and self.clock:
                self._follow(link, state, self.clock)
            elif name == "connection" and payload and (word := read(Connection, payload).connection_state) != "ONLINE":
                link.hear_connection(word)  # only a state brings it back
            elif name == "connection" and link.connection == "HIBERNATING":
                link.hear_connection("OFFLINE")
            elif name == "factsheet" and payload:
                link.factsheet, link.has_factsheet = read(Factsheet, payload), True
                link.doubts = list(link.factsheet.doubts(self.plant, self.fleet.actions))
                self._set_lead()
            self._malformed[link.number].pop(name, None)
        except InputError as error:
            self._malformed[link.number][name] = f"a {name} is malformed, and is left aside: {error}"
            self._tell_news(link.number)
        return link.number

    def _tell_news(self, number: int) -> None:
        others = [*self.speakers[number].concerns, *self._malformed[number].values()]
        for text in self.watches[number].news(self.clock.now if self.clock else 0.0, others):
            self.outbox.alert(self.links[number].member, text)

    def _start(self) -> Clock | None:
        """A log's time does not run until there is a vehicle."""
        heard = [(link, link.state) for link in self.links if link.state]
        self._called = min(self._called, self.timing.now) if heard or not self.has_log else math.inf
        if len(heard) < len(self.links) and self.timing.now < self._called + _ROLL_CALL:
            return None
        LOG.info("%d of %d vehicles have answered", len(heard), len(self.links))
        reading, first = self.store.recall("clock"), self.desk.coming[-1:]
        self.clock = Clock.resumed(reading) if reading else Clock(first[0][1].release if first else Clock.of_day())
        self._set_pace(self.clock, self.scale or 1.0)
        self.memory.recover(self.desk, self.clock.now)
        # Those on parking places go first, since one on a charger has yet to claim a place.
        for link, state in sorted(heard, key=lambda pair: pair[1].last_node_id in self.plant.chargers):
            self._follow(link, state, self.clock)
        return self.clock

    def _set_pace(self, clock: Clock, scale: float) -> None:
        clock.run_at(scale)
        self.timing.patience, self.timing.silence = max(2 / scale, 0.1), max(self.fleet.silence / scale, 3.0)
        self._set_lead()

    def _set_lead(self) -> None:
        """A base must last until the next message can reach its vehicle, and then until that has braked."""
        gap = _LATENCY + max(link.factsheet.pause for link in self.links)
        self.dispatcher.lead = 1 + 2 * self.plant.braking_time + gap * (self.clock.scale if self.clock else 1)

    def _follow(self, link: Link, state: State, clock: Clock) -> None:
        if not self.scale and (scale := state.time_scale):
            self.scale = scale
            self._set_pace(clock, scale)
            LOG.info("the vehicles are emulated, and their time runs at %g×", scale)
        was_placeless, steps, now = link.is_placeless, link.follow(state), clock.now
        if was_placeless and not (link.is_placeless or steps):
            steps = self.dispatcher.released(link.number)[:1]
        for step in steps:
            # Where states were lost, the plan's times fill in.
            moment = self._arrivals[link.number] = max(now - (steps[-1].time - step.time), self._arrivals[link.number])
            if step.order:
                self.desk.mark(step.order, "picked" if step.action == "pick" else "done", link.number, moment)
            elif not step.action and step.share == 1:
                self.store.run("INSERT INTO visits VALUES (?, ?, ?)", link.number, step.node, moment)

    def _decide(self, now: float, stirred: set[int]) -> list[Letter]:
        is_paused, granted = any(link.stray for link in self.links), self.dispatcher.grants
        stirred.update(range(len(self.links)) if is_paused != self.is_paused else self._next_in_turn())
        for number in stirred:
            self._note_fault(self.links[number], is_paused)
            self._tell_news(number)
        if is_paused != self.is_paused:
            self.is_paused = is_paused
            self.outbox.alert(
                None, "the fleet is paused until each vehicle is back" if is_paused else "the fleet goes on"
            )
        self.desk.release(now)
        for payload in self.intake.take():
            self.desk.hear(payload, now)
        errands = self.dispatcher.decide(now)
        while self.dispatcher.taken_back:
            self.desk.put_back(*self.dispatcher.taken_back.pop(0), now)
        for errand in errands:
            if errand.kind == "serve":
                self.desk.mark(errand.target, "assigned", errand.vehicle, now)
        stirred.update(np.flatnonzero(granted != self.dispatcher.grants).tolist())
        return [letter for number in stirred for letter in self.speakers[number].speak(is_paused, now)]

    def _next_in_turn(self) -> Iterable[int]:
        """Those that send nothing are looked at too: a few at a time, so that no answer waits for all."""
        share = min((self.timing.now - self._swept) / (self.timing.patience / 4), 1)
        if count := int(share * len(self.links)):
            self._swept = self.timing.now
        return islice(self._round, count)

    def _note_fault(self, link: Link, is_paused: bool) -> None:
        fault, cause = link.fault or ("stopped" if is_paused else None, None)
        cause = None if link.is_held and cause == "it is paused" else cause
        if cause != self.causes[link.number]:
            self.causes[link.number] = cause
            self.outbox.alert(link.member, cause or "it is back")
        self.dispatcher.report_fault(link.number, fault)
