"""The plant's time. It runs on while the process is down, and faster than the wall's for emulated vehicles."""

import time
from datetime import datetime


class Clock:
    def __init__(self, start: float) -> None:
        self.start, self.scale, self.started = start, 1.0, time.monotonic()

    @staticmethod
    def of_day() -> float:
        now = datetime.now()
        return (now - now.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()

    @staticmethod
    def resumed(reading: list[float]) -> "Clock":
        then, wall, scale = reading
        return Clock(then + max(time.time() - wall, 0) * scale)

    @property
    def now(self) -> float:
        return self.start + (time.monotonic() - self.started) * self.scale

    def run_at(self, scale: float) -> None:
        self.start, self.started, self.scale = self.now, time.monotonic(), scale

    def reading(self) -> list[float]:
        return [self.now, time.time(), self.scale]
