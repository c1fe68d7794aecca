"""A task that kills its worker. It stands apart, so that a new worker has little to import."""

import os
import signal
from pathlib import Path


def die_at_first(task):
    """Kills its worker until the marker file has as many bytes as the task asks."""
    marker, deaths = task
    with Path(marker).open("ab") as file:
        if file.tell() < deaths:
            file.write(b"x"), file.flush()
            os.kill(os.getpid(), signal.SIGKILL)
    return deaths
