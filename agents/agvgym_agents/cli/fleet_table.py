"""What the operator sees of `drive`: a live table, and its remarks, which also go to a file."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table

from agvgym_agents.cli.output import printable
from agvgym_agents.driving.control.link import Link
from agvgym_agents.driving.control.master import Master
from agvgym_agents.driving.control.outbox import LOG
from agvgym_agents.driving.control.service import Service

_REDRAW, _LINE = 0.5, 10.0  # seconds between two tables, and between two lines where there is no terminal
_MOST_ROWS = 25  # drawing more would keep the vehicles waiting


class _Remarks(logging.Handler):
    def __init__(self, console: Console, file: Path) -> None:
        super().__init__()
        self.console, self.file = console, file

    def emit(self, record: logging.LogRecord) -> None:
        line = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {printable(record.getMessage())}"
        self.console.out(line)
        with suppress(OSError), self.file.open("a", encoding="utf-8") as file:  # the disk may be full
            print(line, file=file)


@contextmanager
def showing(service: Service, file: Path) -> Iterator[Callable[[], None]]:
    """Yields a function to call often."""
    console, shown = Console(stderr=True, markup=False, emoji=False, highlight=False), time.monotonic()
    remarks = _Remarks(console, file)

    def show() -> None:
        nonlocal shown
        if time.monotonic() > shown + (_REDRAW if console.is_terminal else _LINE):
            shown = time.monotonic()
            if console.is_terminal:
                live.update(_table(service.master, console.height - 6), refresh=True)
            else:
                console.out(_title(service.master))

    LOG.addHandler(remarks)
    LOG.setLevel(logging.INFO)
    try:
        with Live(console=console, auto_refresh=False) as live:
            yield show
    finally:
        LOG.removeHandler(remarks)


def _title(master: Master) -> str:
    if not master.clock:
        return f"waiting for vehicles, such as on {master.fleet.vehicles[0].topic('state')}"
    counts = master.desk.counts
    orders = f"{counts['accepted']} waiting, {counts['assigned'] + counts['picked']} under way, {counts['done']} done"
    return f"{timedelta(seconds=round(master.clock.now))}  orders: {orders}" + ("  PAUSED" if master.is_paused else "")


def _table(master: Master, height: int) -> Table:
    """Vehicles in trouble come first."""
    links = sorted(master.links, key=lambda link: not master.causes[link.number])[: min(max(height, 1), _MOST_ROWS)]
    hidden = len(master.links) - len(links)
    header = "vehicle", "at", "released to", "battery", "errand", "trouble"
    table = Table(*header, title=_title(master), caption=f"and {hidden} more" if hidden else None, box=box.SIMPLE_HEAD)
    for link in links:
        cause = master.causes[link.number]
        table.add_row(*map(printable, [*_row(link), cause or ""]), style="red" if cause else None)
    return table


def _row(link: Link) -> list[str]:
    route, state = link.dispatcher.route(link.number), link.state
    work, end = next((step for step in route if step.action), None), [step for step in route if step.released][-1]
    errand = f"park at {route[-1].node}" if route[1:] else "idle"
    if work or (state and state.charging):
        errand = " ".join(filter(None, [work.action, work.order, "at", work.node])) if work else "charging"
    return [str(link.member), route[0].node, end.node, f"{state.battery:.0f}%" if state else "", errand]
