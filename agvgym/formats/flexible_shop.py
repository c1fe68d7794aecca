"""A job of a flexible shop: a count of operations, each a count of machines and then those, with their times."""

from agvgym.formats.lines import Line


def read_job(line: Line, machines: int, first: int, shared_time: bool = False) -> list[dict[str, float]]:
    """In Brandimarte's format each machine has its own time. A shared time follows an operation's last machine."""
    count = line.whole("the number of operations")
    operations = [_read_operation(line, machines, first, shared_time) for _ in range(count)]
    line.finish("the job's last operation")
    return operations


def _read_operation(line: Line, machines: int, first: int, shared_time: bool) -> dict[str, float]:
    times: dict[str, float] = {}
    for _ in range(line.whole("an operation's number of machines", 1, machines)):
        if (machine := line.machine(machines, first)) in times:
            raise line.error(f"one operation lists {machine} twice")
        times[machine] = 0.0 if shared_time else line.amount("a processing time")
    return dict.fromkeys(times, line.amount("a processing time")) if shared_time else times
