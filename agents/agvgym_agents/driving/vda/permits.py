"""What a vehicle may be sent in each of its states, by version. No message leaves the master control past these tables.

A vehicle is in one row of each table at a time, and in one of `ERROR_LEVELS` for each error. All of them must allow a
message. The sections are those of VDA 5050 2.1 and 3.0. Version 2.0 is as 2.1.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from agvgym_agents.driving.vda.messages import State


class Conduct(Enum):
    """What it does about its order."""

    GOES_ON = auto()
    WAITS = auto()  # it keeps the order, and goes on when the cause is gone
    NEEDS_ANOTHER = auto()  # it cannot go on, and recovers by taking a new order
    NEEDS_HELP = auto()  # it keeps the order, and stays until a person has seen to it
    CLEARS = auto()  # it drops the order, and may be moved by hand
    UNKNOWN = auto()  # its states say nothing, or do not come


class Permit(NamedTuple):
    orders: bool
    actions: tuple[str, ...] | None  # the instant ones. None allows all
    conduct: Conduct


_ANY, _NONE = None, ()
_FREE, _BY_HAND = Permit(True, _ANY, Conduct.GOES_ON), Permit(False, _NONE, Conduct.CLEARS)
_GONE = Permit(False, ("stateRequest", "factsheetRequest"), Conduct.UNKNOWN)

MODES = {
    "2": {  # 6.10.6
        "AUTOMATIC": _FREE,
        "SEMIAUTOMATIC": _FREE,
        "MANUAL": _BY_HAND,
        "SERVICE": _BY_HAND,
        "TEACHIN": _BY_HAND,
    },
    "3": {  # 6.6.6
        "AUTOMATIC": _FREE,
        "SEMIAUTOMATIC": _FREE,
        "INTERVENED": Permit(True, ("cancelOrder",), Conduct.WAITS),
        "MANUAL": _BY_HAND,
        "STARTUP": Permit(False, _NONE, Conduct.UNKNOWN),
        "SERVICE": _BY_HAND,
        "TEACH_IN": _BY_HAND,
    },
}
ERROR_LEVELS = {
    "2": {"WARNING": _FREE, "FATAL": Permit(False, _ANY, Conduct.NEEDS_HELP)},  # 6.10.5
    "3": {  # 6.6.5.1
        "WARNING": _FREE,
        "URGENT": _FREE,
        "CRITICAL": Permit(True, _ANY, Conduct.NEEDS_ANOTHER),
        "FATAL": Permit(False, _ANY, Conduct.NEEDS_HELP),
    },
}
# A protective field clears itself, so a vehicle that it stops is only late. That is `fieldViolation`, and AUTOACK.
_PRESSED = Permit(False, _ANY, Conduct.WAITS)
EMERGENCY_STOPS = {
    "2": {"NONE": _FREE, "AUTOACK": _FREE, "MANUAL": _PRESSED, "REMOTE": _PRESSED},  # 6.10.6
    "3": {"NONE": _FREE, "MANUAL": _PRESSED, "REMOTE": _PRESSED},  # 7.8
}
CONNECTIONS = {
    "2": {"ONLINE": _FREE, "OFFLINE": _GONE, "CONNECTIONBROKEN": _GONE},  # 6.14
    "3": {  # 6.2.3.1
        "ONLINE": _FREE,
        "OFFLINE": _GONE,
        "CONNECTION_BROKEN": _GONE,
        "HIBERNATING": Permit(False, ("stopHibernation",), Conduct.UNKNOWN),
    },
}
_STRANGE = Permit(False, _NONE, Conduct.NEEDS_HELP)  # a value that its version does not have


class Situation:
    def __init__(self, version: str, state: State | None, connection: str) -> None:
        self.rows = list(_rows(version[0], state, connection))
        self.permit, self.cause = max(self.rows, key=lambda row: row[0].conduct.value)

    @property
    def conduct(self) -> Conduct:
        """The gravest."""
        return self.permit.conduct

    @property
    def takes_orders(self) -> bool:
        return all(permit.orders for permit, _ in self.rows)

    def takes(self, action: str) -> bool:
        return all(permit.actions is _ANY or action in (permit.actions or ()) for permit, _ in self.rows)


def _rows(version: str, state: State | None, connection: str) -> Iterator[tuple[Permit, str]]:
    words = "it is hibernating; wake it with stopHibernation" if connection == "HIBERNATING" else "it is offline"
    yield CONNECTIONS[version].get(connection, _GONE), words
    if state:
        yield MODES[version].get(state.operating_mode, _STRANGE), f"it is in the mode {state.operating_mode}"
        yield EMERGENCY_STOPS[version].get(state.emergency, _PRESSED), "its emergency stop is on"
        for error in state.errors:
            yield (
                ERROR_LEVELS[version].get(error.error_level, ERROR_LEVELS[version]["FATAL"]),
                f"it has the error {error}",
            )
