"""The master control's side of the talk with one vehicle.

Nothing relies on a message arriving. It compares the latest state with what should be, and says again what is missing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from agvgym.errors import InputError
from agvgym_agents.driving.control.commands import HORIZON, Command, Wording
from agvgym_agents.driving.live.dispatcher import Fault
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.fleet import Action
from agvgym_agents.driving.vda.messages import OVER, Factsheet, Sender, State

Letter = tuple[str, str]
_MOST_NODES = 100
_AFTER_FAILURE = 5  # times the patience, until a failed action is tried again
_NEARLY_FULL = 95  # percent


@dataclass
class Timing:
    """In seconds of the wall clock."""

    now: float
    patience: float  # for an answer
    silence: float


@dataclass
class Link:
    number: int
    sender: Sender
    dispatcher: DurableDispatcher
    wording: Wording
    timing: Timing
    command: Command | None = None
    is_held: bool = False  # we have paused it
    is_placeless: bool = True  # it may be on any parking place or charger: at the start, or after it was driven by hand
    state: State | None = None
    factsheet: Factsheet = field(default_factory=Factsheet)
    is_online: bool = True
    heard: float = 0.0
    stray: str | None = None  # why it is where it should not be
    failure: tuple[str, float] = "", 0.0  # of an action, and until when that counts
    said: dict[str, float] = field(default_factory=dict)  # when each kind of message was last sent

    def hear(self, state: State) -> bool:
        """False for one that is repeated or overtaken."""
        if self.state and state.is_older_than(self.state) and not self._is_silent:
            return False
        self.state, self.heard, self.is_online = state, self.timing.now, True
        return True

    def follow(self) -> list[Step]:
        """Tell the dispatcher where the state puts it. Returns the steps that are done by that."""
        state, command, self.stray = self.state, self.command, None
        assert state
        self.is_placeless |= state.operating_mode in ("MANUAL", "SERVICE", "TEACHIN", "TEACH_IN")
        if command and command.is_taken != (state.order_id == command.name):
            self.command = command = None if command.is_taken else replace(command, is_taken=True)
        try:
            done = self._follow_order(state, command) if command and command.is_taken else self._follow_place(state)
        except InputError as error:
            self.stray = str(error)
            return []
        way, position = self.dispatcher.released(self.number), state.position
        if position and position.is_known and not self.wording.is_on_the_way(position, [*done, *way][-len(way) - 1 :]):
            self.stray = f"it reports x = {position.x:g}, y = {position.y:g}, which is off its way from {way[0].node}"
        self.is_placeless &= bool(state.trouble or self.stray)
        return done

    def _follow_order(self, state: State, command: Command) -> list[Step]:
        # A vehicle that has only just taken an order still gives its last node's number in the one before.
        place = min([state.last_node_sequence_id, *(node.sequence_id - 2 for node in state.node_states)]) // 2
        if place < 0:
            return []
        if place >= len(command.base) or command.base[place].node != state.last_node_id:
            self.command = command if self._is_busy else None
            return self._follow_place(state)
        step, work, status = command.base[place], command.work, state.statuses.get(command.action_id)
        loaded, is_there = self.dispatcher.is_loaded(self.number), place == len(command.base) - 1
        if work and work.order and is_there:
            # Where the vehicle has forgotten the action, its load tells.
            is_done = state.loads is not None and bool(state.loads) == (work.action == "pick")
            if status == "FINISHED" or (status is None and is_done):
                step, loaded = work, work.action == "pick"
        if not self._is_busy and (state.order_update_id == command.update or not is_there):
            self.command = None
            if work and is_there and status == "FAILED":
                until = self.timing.now + _AFTER_FAILURE * self.timing.patience
                self.failure = f"its {work.action} at {work.node} has failed", until
        if step.number < self.dispatcher.released(self.number)[0].number:
            return self._report(state, self.dispatcher.released(self.number)[0].node, None)
        return self._report(state, step.node, loaded, step.number)

    def _follow_place(self, state: State) -> list[Step]:
        node: str | None = state.last_node_id
        if node not in self.wording.nodes and state.position:
            node = self.wording.node_at(state.position)
        loaded = None if state.loads is None else bool(state.loads)
        try:
            return self._report(state, node or state.last_node_id, loaded)
        except InputError:
            if not self.is_placeless or self._is_busy or not node or state.trouble:
                raise
        self.dispatcher.relocate(self.number, node)
        self.command = None
        return self._report(state, node, loaded)

    def _report(self, state: State, node: str, loaded: bool | None, step: int | None = None) -> list[Step]:
        loaded = self.dispatcher.is_loaded(self.number) if loaded is None else loaded
        return self.dispatcher.report(self.number, node, loaded, min(max(state.battery / 100, 0), 1), step)

    @property
    def _is_silent(self) -> bool:
        return self.timing.now - self.heard > self.timing.silence

    @property
    def _is_busy(self) -> bool:
        """With an order, or with cancelling one."""
        assert self.state
        own = "cancelOrder", self.state.order_id + "-"
        is_at_work = any(name.startswith(own) and status not in OVER for name, status in self.state.statuses.items())
        return bool(self.state.node_states) or is_at_work

    @property
    def fault(self) -> tuple[Fault, str] | None:
        if not (self.state and self.is_online) or self._is_silent:
            return "lost", "it is silent" if self.is_online else "it is offline"
        failure = self.failure[0] if self.timing.now < self.failure[1] else None
        if cause := self.stray or self.state.trouble or failure:
            return "lost" if self.command or self._is_busy else "halted", cause
        return ("stopped", "it is paused") if self.state.paused else None

    def speak(self, is_fleet_paused: bool) -> Iterator[Letter]:
        state, command, timing = self.state, self.command, self.timing
        if not state or not self.is_online or self._is_silent:
            yield from self._ask("stateRequest", 5)
            return
        self.is_held = is_fleet_paused or (self.is_held and state.paused)
        if is_fleet_paused != state.paused and self.is_held:
            yield from self._ask("startPause" if is_fleet_paused else "stopPause")
        if self._has_wrong_order(state):
            yield from self._ask("cancelOrder")
        elif command and (not command.is_taken or state.order_update_id < command.update):
            yield from self._send(state, command, timing.patience)
        elif not (is_fleet_paused or self.fault):
            yield from self._go_on(state)
        if timing.now - self.heard > (timing.patience if self.command else timing.silence / 3):
            yield from self._ask("stateRequest")

    def _has_wrong_order(self, state: State) -> bool:
        """One that is not ours; or, in trouble, one that keeps another vehicle from the pickup."""
        command = self.command
        if not (command and command.is_taken):
            return bool(state.node_states)
        would_pick = (
            command.work and command.work.action == "pick" and state.statuses.get(command.action_id) == "WAITING"
        )
        return bool(state.trouble and would_pick)

    def _go_on(self, state: State) -> Iterator[Letter]:
        if self.command and not self.command.horizon:
            return
        route = self.dispatcher.released(self.number, HORIZON + 2)
        most = max(self.factsheet.lengths.get("order.nodes") or _MOST_NODES, 3)
        command = self.command.extended(route, most) if self.command else Command.begin(route, most)
        if not command and not self.command and not state.charging and state.battery < _NEARLY_FULL:
            plant = self.wording.plant
            command = Command.charge(route[0]) if plant.battery and route[0].node in plant.chargers else None
        if command and state.charging:
            yield from self._ask(self.wording.fleet.actions.unplug)
        elif command and self.timing.now - self.said.get("order", 0) >= self.factsheet.pause:
            self.command = command
            yield from self._send(state, command, 0)

    def _send(self, state: State, command: Command, after: float) -> Iterator[Letter]:
        if state.charging:  # some take no order while they charge
            yield from self._ask(self.wording.fleet.actions.unplug)
        if self._is_due("order", after):
            yield self.sender.letter("order", self.wording.order(command, self.sender.member, state.position))

    def _ask(self, action: Action | str, patience: int = 1) -> Iterator[Letter]:
        action = Action(type=action) if isinstance(action, str) else action
        if self._is_due(action.type, patience * self.timing.patience):
            yield self.sender.letter("instantActions", self.wording.instant(action, self.sender.member))

    def greet(self) -> Iterator[Letter]:
        for name in "stateRequest", "factsheetRequest":
            yield from self._ask(name, 0)

    def _is_due(self, kind: str, after: float) -> bool:
        if is_due := self.timing.now - self.said.get(kind, -after) >= after:
            self.said[kind] = self.timing.now
        return is_due
