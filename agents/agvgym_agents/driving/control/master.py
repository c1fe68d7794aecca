"""The master control's loop: hear, decide, write it all down, and only then speak."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Order
from agvgym_agents.driving.control.clock import Clock
from agvgym_agents.driving.control.commands import Command, Wording
from agvgym_agents.driving.control.desk import Desk
from agvgym_agents.driving.control.link import Letter, Link, Timing
from agvgym_agents.driving.control.store import Store
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.vda.broker import Access, Exchange, Line
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import TIME_SCALE, Connection, Factsheet, Sender, State, read

_LOG = logging.getLogger("agvgym.drive")
# Seconds of the wall clock.
_ROLL_CALL = 3.0  # from the first vehicle that answers until it starts without the rest
_SWEEP = 0.05
_LATENCY = 0.05  # that the lead allows for, beside the time to brake


class Master:
    def __init__(
        self, plant: Plant, fleet: Fleet, solver: str, store: Store, log: Sequence[Order], scale: float | None
    ) -> None:
        """Without a `scale`, time runs as fast as the vehicles say that theirs does."""
        DurableDispatcher(plant, solver).warm_up()
        self.plant, self.fleet, self.store, self.scale, self.has_log = plant, fleet, store, scale, bool(log)
        self.dispatcher, self.timing = DurableDispatcher(plant, solver), Timing(time.monotonic(), 1.0, math.inf)
        self.desk, wording = Desk(store, self.dispatcher, fleet, log), Wording(plant, fleet)
        self.links = [
            Link(number, Sender(member), self.dispatcher, wording, self.timing)
            for number, member in enumerate(fleet.vehicles)
        ]
        names = "state", "connection", "factsheet"
        self.topics = {link.sender.member.topic(name): (link, name) for link in self.links for name in names}
        self.clock: Clock | None = None  # once the vehicles have answered
        self.causes: list[str | None] = [None] * len(self.links)  # of the faults, as the operator was told
        self.arrivals = [0.0] * len(self.links)
        self._held: list[Any] = []  # orders that came before the start
        self._written: dict[str, Any] = {}
        self._in_flight: dict[int, int] = {}  # the outbox's rows, by the broker's numbers
        self._warned: set[tuple[int, str]] = set()
        self._first_heard = self._cleared = math.inf
        self._swept, self._progress, self.is_paused = 0.0, self.dispatcher.progress, False
        self._recover()

    def _recover(self) -> None:
        fingerprint, store = [self.dispatcher.fingerprint, list(map(str, self.fleet.vehicles))], self.store
        if fits := store.recall("fingerprint") == fingerprint:
            self.dispatcher.restore(
                store.recall("snapshot"), np.array(store.recall("progress")), store.recall("clock")[0]
            )
            for link in self.links:
                command, link.is_held, link.is_placeless = store.recall(f"vehicle {link.number}")
                link.command = command and Command.of(command)
        elif (before := store.recall("fingerprint")) and before[1] != fingerprint[1]:
            raise InputError(f"{store.path}: it is of a run with other vehicles; give another --output")
        self.desk.reopen(from_scratch=not fits)
        self._fingerprint = fingerprint

    def run(self, access: Access, goes_on: Callable[[], bool]) -> None:
        topics = {topic: int(name == "connection") for topic, (_, name) in self.topics.items()}
        line = Line(access, f"{self.fleet.topic}-drive", topics | {f"{self.fleet.topic}/orders": 1}, lasting=True)
        line.client.on_publish = lambda _, __, number, *___: self._forget(number)
        session = 0
        with Exchange([line]) as exchange:
            while goes_on() and not self._is_over:
                exchange.wait(self._leisure)
                self.timing.now = time.monotonic()
                if line.is_up and session != line.sessions:
                    session = line.sessions
                    self._greet(line)
                if line.is_up:
                    self._turn(line)
            if self.clock:
                self._write()

    def _greet(self, line: Line) -> None:
        _LOG.info("connected to the broker")
        for link in self.links:
            link.heard, link.is_online = self.timing.now, True
            for letter in link.greet():
                line.send(*letter)

    @property
    def _leisure(self) -> float:
        if not self.clock:
            return _SWEEP
        moment = min([self.dispatcher.next_time, *(order.release for _, order in self.desk.coming[-1:])])
        return min((moment - self.clock.now) / self.clock.scale, _SWEEP)

    @property
    def _is_over(self) -> bool:
        """The log is served and all is told. Vehicles get some time to clear the lanes."""
        if not (self.has_log and self.clock and self.desk.is_clear) or self.desk.unsent or self._in_flight:
            return False
        self._cleared = min(self._cleared, self.clock.now)
        rests = {*self.plant.parking, *self.plant.chargers}
        moving = (link.command or self.dispatcher.released(link.number)[-1].node not in rests for link in self.links)
        return not any(is_moving and not cause for is_moving, cause in zip(moving, self.causes)) or (
            self.clock.now > self._cleared + 3600
        )

    def _turn(self, line: Line) -> None:
        messages = line.take()
        stirred = {link.number: link for message in messages if (link := self._hear(message))}
        self._held += [message for message in messages if message.topic not in self.topics]
        letters: list[Letter] = []
        if self.clock or self._start():
            letters = self._decide(stirred)
            messages, self._held = [m for m in messages if m.topic in self.topics] + self._held, []
            if letters or self.desk.unsent:
                self._write()
        else:
            messages = [message for message in messages if message.topic in self.topics]
            letters = [letter for link in self.links if not link.state for letter in link.speak(False)]
        for letter in letters:
            line.send(*letter)
        for message in messages:
            line.acknowledge(message)
        while self.clock and self.desk.unsent:
            row, topic, payload = self.desk.unsent.pop(0)
            self._in_flight[line.send(topic, payload, qos=1)] = row

    def _forget(self, number: int) -> None:
        if number in self._in_flight:
            self.store.run("DELETE FROM outbox WHERE id = ?", self._in_flight.pop(number))

    def _hear(self, message: Any) -> Link | None:
        link, name = self.topics.get(message.topic, (None, ""))
        try:
            if link and name == "state" and link.hear(read(State, message.payload)) and self.clock:
                self._follow(link, self.clock.now)
            elif link and name == "connection" and message.payload:
                link.is_online = read(Connection, message.payload).connection_state == "ONLINE"
            elif link and name == "factsheet" and message.payload:
                link.factsheet = read(Factsheet, message.payload)
                self._warn(link, self._doubts(link.factsheet))
        except InputError as error:
            self._warn(link, [f"a {name} is malformed, and is left aside: {error}"])
        return link

    def _doubts(self, sheet: Factsheet) -> Iterable[str]:
        if sheet.speed and sheet.speed < self.plant.speed:
            yield f"its factsheet gives {sheet.speed:g} m/s, and the site plans with {self.plant.speed:g}"
        known, actions = {each.action_type for each in sheet.actions}, self.fleet.actions
        for action in actions.pick, actions.drop, *([actions.charge, actions.unplug] if self.plant.battery else []):
            if known and action.type not in known:
                yield f"its factsheet has no action {action.type}; name the right one in the fleet file"

    def _start(self) -> bool:
        states = [link.state for link in self.links if link.state]
        self._first_heard = min(self._first_heard, self.timing.now) if states else math.inf
        if len(states) < len(self.links) and self.timing.now < self._first_heard + _ROLL_CALL:
            return False
        scale = self.scale or _time_scale(states)
        if reading := self.store.recall("clock"):
            self.clock = Clock.resumed(reading, scale)
        else:
            self.clock = Clock(self.desk.coming[-1][1].release if self.desk.coming else Clock.of_day(), scale)
        self.timing.patience, self.timing.silence = max(2 / scale, 0.1), max(self.fleet.silence / scale, 3.0)
        self.dispatcher.lead = 1 + self.plant.halt_loss + _LATENCY * scale
        _LOG.info("%d of %d vehicles have answered; time runs at %g×", len(states), len(self.links), scale)
        # Those on parking places go first, since one on a charger has yet to claim a place.
        for link in sorted(
            self.links, key=lambda link: not link.state or link.state.last_node_id in self.plant.chargers
        ):
            if link.state:
                self._follow(link, self.clock.now)
        return True

    def _follow(self, link: Link, now: float) -> None:
        assert link.state
        was_placeless, steps = link.is_placeless, link.follow()
        if was_placeless and not link.is_placeless:
            self._note_visit(link.number, self.dispatcher.released(link.number)[0].node, now)
        for step in steps:
            # Where states were lost, the plan's times fill in.
            moment = max(now - (steps[-1].time - step.time), self.arrivals[link.number])
            if step.order:
                self.desk.mark(step.order, "picked" if step.action == "pick" else "done", link.number, moment)
            elif not step.action:
                self._note_visit(link.number, step.node, moment)
        self._warn(link, [f"it warns of {error}" for error in link.state.errors if error.error_level == "WARNING"])

    def _note_visit(self, vehicle: int, node: str, moment: float) -> None:
        self.arrivals[vehicle] = moment
        self.store.run("INSERT INTO visits VALUES (?, ?, ?)", vehicle, node, moment)

    def _decide(self, stirred: dict[int, Link]) -> list[Letter]:
        assert self.clock
        now, is_paused = self.clock.now, any(link.stray for link in self.links)
        if self.timing.now > self._swept + _SWEEP or is_paused != self.is_paused:
            self._swept, stirred = self.timing.now, dict(enumerate(self.links))
        for link in stirred.values():
            self._note_fault(link, now, is_paused)
        if is_paused != self.is_paused:
            self.is_paused = is_paused
            self._alert(None, "the fleet is paused until each vehicle is back" if is_paused else "the fleet goes on")
        self.desk.release(now)
        for message in self._held:
            try:
                self.desk.hear(message.payload, now)
            except InputError as error:
                _LOG.warning("an order is refused: %s", error)
        for errand in self.dispatcher.decide(now):
            if errand.kind == "serve":
                self.desk.mark(errand.target, "assigned", errand.vehicle, now)
        before, self._progress = self._progress, self.dispatcher.progress
        moved = np.flatnonzero(before[:, 1] != self._progress[:, 1]).tolist()
        return [letter for number in stirred.keys() | moved for letter in self.links[number].speak(is_paused)]

    def _note_fault(self, link: Link, now: float, is_paused: bool) -> None:
        fault, cause = link.fault or ("stopped" if is_paused else None, None)
        if order := self.dispatcher.report_fault(link.number, fault):
            self.desk.mark(order, "accepted", None, now)
            self._alert(link, f"its order {order} goes to another")
        cause = None if fault == "stopped" and link.is_held else cause
        if cause != self.causes[link.number]:
            self.causes[link.number] = cause
            self._alert(link, cause or "it is back")

    def _warn(self, link: Link | None, texts: Iterable[str]) -> None:
        """Once each."""
        for text in texts:
            if link and (link.number, text) not in self._warned:
                self._warned.add((link.number, text))
                self._alert(link, text)

    def _alert(self, link: Link | None, text: str) -> None:
        vehicle = link and str(link.sender.member)
        _LOG.warning("%s", f"{vehicle}: {text}" if link else text)
        self.desk.publish("alerts", {"vehicle": vehicle, "text": text})

    def _write(self) -> None:
        assert self.clock
        store, written = self.store, self._written
        if written.get("snapshot") != (revision := self.dispatcher.revision):
            store.note("snapshot", self.dispatcher.snapshot())
            store.note("fingerprint", self._fingerprint)
            written["snapshot"] = revision
        for link in self.links:
            if written.get(key := f"vehicle {link.number}") != (
                memory := (link.command, link.is_held, link.is_placeless)
            ):
                store.note(key, [link.command and vars(link.command), *memory[1:]])
                written[key] = memory
        store.note("progress", self.dispatcher.progress.tolist())
        store.note("clock", self.clock.reading())
        store.commit()


def _time_scale(states: list[State]) -> float:
    for told in (each for state in states for each in state.information if each.info_type == TIME_SCALE):
        with suppress(ValueError):
            if 0 < float(told.text) < math.inf:
                return float(told.text)
    return 1.0
