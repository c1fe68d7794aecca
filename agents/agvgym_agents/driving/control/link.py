"""What the master control knows of one vehicle, from its states."""

from dataclasses import dataclass, field, replace

from agvgym.errors import InputError
from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.control.places import Places
from agvgym_agents.driving.live.dispatcher import Fault
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.fleet import Member
from agvgym_agents.driving.vda.messages import OVER, Factsheet, State

_AFTER_FAILURE = 5  # times the patience, until a failed action is tried again


@dataclass
class Timing:
    """In seconds of the wall clock."""

    now: float
    patience: float  # for an answer
    silence: float


@dataclass
class Link:
    number: int
    member: Member
    dispatcher: DurableDispatcher
    places: Places
    timing: Timing
    command: Command | None = None
    is_held: bool = False  # we have paused it
    is_placeless: bool = True  # it may be on any parking place or charger: at the start, or after it was driven by hand
    state: State | None = None
    factsheet: Factsheet = field(default_factory=Factsheet)
    is_online: bool = True
    heard: float = 0.0
    commanded: float = 0.0
    stray: str | None = None  # why it is where it should not be
    failure: tuple[str, float] = "", 0.0  # of an action, and until when that counts

    def hear(self, state: State) -> bool:
        """False for one that is repeated or overtaken."""
        if self.state and state.is_older_than(self.state) and not self.is_out_of_reach:
            return False
        self.state, self.heard, self.is_online = state, self.timing.now, True
        return True

    def follow(self, state: State) -> list[Step]:
        """Tell the dispatcher where a state puts it. Returns the steps that are done by that."""
        command, self.stray = self.command, None
        self.is_placeless |= state.is_manual
        if command and command.is_taken != (state.order_id == command.name):
            self.command = command = None if command.is_taken else replace(command, is_taken=True)
        try:
            done = self._follow_order(state, command) if command and command.is_taken else self._follow_place(state)
        except InputError as error:
            self.stray = str(error)
            return []
        way, position = [step.node for step in self.dispatcher.released(self.number)], state.position
        if position and not self.places.is_on(position, [step.node for step in done] + way):
            self.stray = f"it reports x = {position.x:g}, y = {position.y:g}, which is off its way from {way[0]}"
        self.is_placeless &= bool(state.trouble or self.stray)
        return done

    def _follow_order(self, state: State, command: Command) -> list[Step]:
        # A vehicle that has only just taken an order still gives its last node's number in the one before.
        place = min([state.last_node_sequence_id, *(node.sequence_id - 2 for node in state.node_states)]) // 2
        if place < 0:
            return []
        if place >= len(command.base) or command.base[place].node != state.last_node_id:
            self.command = command if _is_busy(state) else None
            return self._follow_place(state)
        step, status, is_there = (
            command.base[place],
            state.statuses.get(command.action_id),
            place + 1 == len(command.base),
        )
        work, loaded = command.work if is_there else None, None
        if work and work.order:
            load_shows_it = state.is_loaded == (work.action == "pick")  # for a vehicle that has forgotten the action
            if status == "FINISHED" or (status is None and load_shows_it):
                step, loaded = work, work.action == "pick"
        if not _is_busy(state):
            self.command = None
            if work and status == "FAILED":
                until = self.timing.now + _AFTER_FAILURE * self.timing.patience
                self.failure = f"its {work.action} at {work.node} has failed", until
        step = max(step, self.dispatcher.released(self.number)[0], key=lambda step: step.number)
        return self._report(state, step.node, loaded, step.number)

    def _follow_place(self, state: State) -> list[Step]:
        node = self.places.last_node(state)
        try:
            return self._report(state, node, state.is_loaded)
        except InputError:
            if not self.is_placeless or _is_busy(state) or state.trouble:
                raise
        self.dispatcher.relocate(self.number, node)
        self.command = None
        return self._report(state, node, state.is_loaded)

    def _report(self, state: State, node: str, loaded: bool | None, step: int | None = None) -> list[Step]:
        loaded = self.dispatcher.is_loaded(self.number) if loaded is None else loaded
        return self.dispatcher.report(self.number, node, loaded, min(max(state.battery / 100, 0), 1), step)

    @property
    def is_out_of_reach(self) -> bool:
        return not (self.state and self.is_online) or self.timing.now - self.heard > self.timing.silence

    @property
    def awaits_echo(self) -> bool:
        command, state = self.command, self.state
        return bool(command and state and (not command.is_taken or state.order_update_id < command.update))

    @property
    def fault(self) -> tuple[Fault, str] | None:
        state, now = self.state, self.timing.now
        if not state or self.is_out_of_reach:
            return "lost", "it is silent" if self.is_online else "it is offline"
        if cause := self.stray or state.trouble or (now < self.failure[1] and self.failure[0]):
            return "lost" if self.command or _is_busy(state) else "halted", cause
        if self.awaits_echo and self.heard > self.commanded + self.timing.silence:
            return "lost", "it does not take its order"
        return ("stopped", "it is paused") if state.paused else None


def _is_busy(state: State) -> bool:
    """With an order, or with cancelling one."""
    our_cancel = "cancelOrder", f"{state.order_id}-"
    is_at_work = any(name.startswith(our_cancel) and status not in OVER for name, status in state.statuses.items())
    return bool(state.node_states) or is_at_work
