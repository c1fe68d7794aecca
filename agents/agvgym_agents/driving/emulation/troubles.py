"""What can befall a virtual vehicle, and how that shows in its states."""

from typing import NamedTuple


class Trouble(NamedTuple):
    mode: str = "AUTOMATIC"
    error: str | None = None  # its level
    emergency: str = "NONE"
    is_blocked: bool = False
    connection: str = "ONLINE"
    is_mute: bool = False
    halts: bool = True
    clears_order: bool = False
    forgets_node: bool = False
    needs_version_3: bool = False


TROUBLES = {
    "offline": Trouble(connection="BROKEN", is_mute=True, halts=False),
    "error": Trouble(error="FATAL"),
    "manual": Trouble(mode="MANUAL", clears_order=True),
    "silent": Trouble(is_mute=True, halts=False),
    "passer-by": Trouble(emergency="AUTOACK", is_blocked=True),
    "critical": Trouble(error="CRITICAL", needs_version_3=True),
    "service": Trouble(mode="SERVICE", clears_order=True, forgets_node=True),
    "emergency stop": Trouble(emergency="MANUAL"),
    "start-up": Trouble(mode="STARTUP", clears_order=True, forgets_node=True, needs_version_3=True),
    "warning": Trouble(error="WARNING", halts=False),
    "intervened": Trouble(mode="INTERVENED", needs_version_3=True),
    "teach-in": Trouble(mode="TEACH_IN", clears_order=True, forgets_node=True),
    "urgent": Trouble(error="URGENT", halts=False, needs_version_3=True),
    "semi-automatic": Trouble(mode="SEMIAUTOMATIC", halts=False),
    "hibernating": Trouble(connection="HIBERNATING", is_mute=True, clears_order=True, needs_version_3=True),
}
NONE = Trouble(halts=False)
