"""A job in Brandimarte's format: a count of operations, each a count of pairs of machine (from 1) and time."""

from agvgym.formats.lines import Line


def read_job(line: Line, machines: int) -> list[dict[str, float]]:
    operations = [_read_operation(line, machines) for _ in range(line.whole("the number of operations"))]
    line.finish("the job's last operation")
    return operations


def _read_operation(line: Line, machines: int) -> dict[str, float]:
    times: dict[str, float] = {}
    for _ in range(line.whole("an operation's number of machines", 1, machines)):
        machine = f"M{line.whole('a machine (counted from 1)', 1, machines)}"
        if machine in times:
            raise line.error(f"one operation lists {machine} twice")
        times[machine] = line.amount("a processing time")
    return times
