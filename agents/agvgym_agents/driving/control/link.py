"""What the master control knows of one vehicle, from its states."""

from dataclasses import dataclass, field, replace

from agvgym.errors import InputError
from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.control.places import Places
from agvgym_agents.driving.live.dispatcher import Fault
from agvgym_agents.driving.live.durable import DurableDispatcher
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.factsheet import Doubt, Factsheet
from agvgym_agents.driving.vda.fleet import Member
from agvgym_agents.driving.vda.messages import OVER, State
from agvgym_agents.driving.vda.permits import Conduct, Situation

# In multiples of the patience:
_AFTER_FAILURE = 5  # until a failed action, or an order that met a critical error, is tried again
_SHORT_STOP = 15  # for which a vehicle that will go on keeps its order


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
    has_factsheet: bool = False
    doubts: list[Doubt] = field(default_factory=list)  # about its factsheet
    connection: str = "ONLINE"
    heard: float = 0.0
    commanded: float = 0.0
    cancels: list[str] = field(default_factory=list)  # the ids of our latest
    stray: str | None = None  # why it is where it should not be
    failure: tuple[str, float] = "", 0.0  # of an action, and until when that counts
    _changed: float = 0.0  # when its conduct last did, or it was last busy in a critical error
    _is_located: bool = True
    _senses_loads: bool = False  # some send an empty list whatever they carry

    def __post_init__(self) -> None:
        self.situation = Situation(self.member.version, self.state, self.connection)

    def hear(self, state: State) -> bool:
        """False for one that is repeated or overtaken."""
        if self.state and state.is_older_than(self.state) and not self.is_out_of_reach:
            return False
        self.state, self.heard = state, self.timing.now
        self._senses_loads |= bool(state.loads)
        self.hear_connection("ONLINE")
        return True

    def hear_connection(self, word: str) -> None:
        before, self.connection = self.situation.conduct, word
        self.situation = Situation(self.member.version, self.state, word)
        if before != self.situation.conduct or (before == Conduct.NEEDS_ANOTHER and self.is_busy):
            self._changed = self.timing.now

    def follow(self, state: State) -> list[Step]:
        """Tell the dispatcher where a state puts it. Returns the steps that are done by that."""
        command, conduct = self.command, self.situation.conduct
        self.is_placeless |= conduct in (Conduct.CLEARS, Conduct.UNKNOWN)
        if conduct == Conduct.UNKNOWN:
            return []
        self.stray, self._is_located = None, True
        if command and command.is_taken != (state.order_id == command.name):
            is_dropped = command.is_taken or conduct == Conduct.CLEARS
            self.command = command = None if is_dropped else replace(command, is_taken=True)
        way = self.dispatcher.released(self.number)
        try:
            done = self._follow_order(state, command) if command and command.is_taken else self._follow_place(state)
        except InputError as error:
            self.stray = str(error)
            return []
        way = (
            way if self.dispatcher.here(self.number).number <= way[-1].number else self.dispatcher.released(self.number)
        )
        if (position := state.position) and not self.places.is_on(position, way):
            where = f"x = {position.x:g}, y = {position.y:g} on the map {position.map_id!r}"
            self.stray = f"it reports {where}, which is off its way from {way[0].node}"
        self.is_placeless &= conduct != Conduct.GOES_ON or bool(self.stray) or not self._is_located
        return done

    def _follow_order(self, state: State, command: Command) -> list[Step]:
        # A vehicle that has only just taken an order still gives its last node's number in the one before.
        place = min([state.last_node_sequence_id, *(node.sequence_id - 2 for node in state.node_states)]) // 2
        if place < 0:
            return []
        work, status, is_busy = command.work, state.statuses.get(command.action_id), self.is_busy
        is_on_base = place < len(command.base) and command.base[place].node == state.last_node_id
        self.command = command if is_busy else None
        # A vehicle that has forgotten the action may show by its load that it is done.
        load_shows_it = status is None and is_on_base and work and self._load_of(state) == (work.action == "pick")
        if work and work.order and (status == "FINISHED" or (load_shows_it and place + 1 == len(command.base))):
            done = self._advance(state, work)
            return done if is_on_base else done + self._follow_place(state)
        if work and status == "FAILED" and not is_busy and is_on_base and place + 1 == len(command.base):
            until = self.timing.now + _AFTER_FAILURE * self.timing.patience
            self.failure = f"its {work.action} at {work.node} has failed", until
        return self._advance(state, command.base[place]) if is_on_base else self._follow_place(state)

    def _follow_place(self, state: State) -> list[Step]:
        """It has no order of ours. Without a last node, its position tells where it is."""
        way, node, position = self.dispatcher.released(self.number), state.last_node_id, state.position
        drives = [way[0], *(step for step in way[1:] if not step.action)]
        is_named = node in self.places.maps or any(step.node == node for step in drives)
        if not is_named and not (position and position.is_known):
            self._is_located = False
            return []
        if not is_named and position and self.places.is_on(position, way):
            node = (self.places.nearest(position, drives) or way[0]).node
        rest = self.places.resting_place(state.last_node_id, position) if self.is_placeless else None
        if (
            rest
            and all(step.node != node for step in drives)
            and self.situation.conduct == Conduct.GOES_ON
            and not self.is_busy
        ):
            self.dispatcher.relocate(self.number, node := rest)
            self.command = None
        elif not (is_named or any(step.node == node for step in drives)):
            return []  # its position is off its way, which says more than that it has no node
        loaded = self.dispatcher.is_loaded(self.number) if (load := self._load_of(state)) is None else load
        return self.dispatcher.report(self.number, node, loaded, _share(state.battery))

    def _load_of(self, state: State) -> bool | None:
        return state.is_loaded if self._senses_loads else None

    def _advance(self, state: State, step: Step) -> list[Step]:
        return self.dispatcher.advance(self.number, step, _share(state.battery))

    @property
    def is_out_of_reach(self) -> bool:
        return not self.state or self.connection != "ONLINE" or self.timing.now - self.heard > self.timing.silence

    @property
    def awaits_echo(self) -> bool:
        command, state = self.command, self.state
        return bool(command and state and (not command.is_taken or state.order_update_id < command.update))

    @property
    def is_cancelling(self) -> bool:
        statuses = self.state.statuses if self.state else {}
        return any(
            status not in OVER and (name in self.cancels or name.startswith("cancelOrder"))
            for name, status in statuses.items()
        )

    @property
    def is_busy(self) -> bool:
        """With an order, or with cancelling one."""
        if not (state := self.state):
            return False
        works = (
            status
            for name, status in state.statuses.items()
            if name.startswith(f"{state.order_id}-") or (self.command and name == self.command.action_id)
        )
        return bool(state.node_states) or any(status not in OVER for status in works) or self.is_cancelling

    @property
    def trouble(self) -> str | None:
        """Why it does not go on with its order, unless that is likely to pass in a moment."""
        conduct, lasted = self.situation.conduct, (self.timing.now - self._changed) / self.timing.patience
        is_retried = conduct == Conduct.NEEDS_ANOTHER and lasted > _AFTER_FAILURE and not self.is_busy
        is_short = conduct == Conduct.WAITS and lasted < _SHORT_STOP
        return None if conduct == Conduct.GOES_ON or is_retried or is_short else self.situation.cause

    @property
    def fault(self) -> tuple[Fault, str] | None:
        state, now = self.state, self.timing.now
        if not state or self.is_out_of_reach:
            return "lost", "it is silent" if self.connection == "ONLINE" else self.situation.cause
        unfit = next((f"by its factsheet, {doubt.text}" for doubt in self.doubts if doubt.is_grave), None)
        astray = self.stray or (None if self._is_located else "it does not know where it is")
        if cause := self.stray or self.trouble or astray or unfit or (now < self.failure[1] and self.failure[0]):
            return "lost" if self.command or self.is_busy else "halted", cause
        if self.awaits_echo and self.heard > self.commanded + self.timing.silence:
            return "lost", "it does not take its order"
        if self.situation.conduct == Conduct.WAITS:
            return "stopped", self.situation.cause
        return ("stopped", "it is paused") if state.paused else None


def _share(percent: float) -> float:
    return min(max(percent / 100, 0), 1)
