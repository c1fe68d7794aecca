"""Running replications of a plant's variants. Each is run once, however many questions need it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import agvgym
from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym.formats.reading import collecting_notes, naming
from agvgym.plant.problem.causes import Causes
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.solution import History
from agvgym_agents.bench.cache import RunCache
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.run import check_solvers
from agvgym_agents.bench.tasks import Task, result_of
from agvgym_agents.solving.workers import WorkerLostError, Workers
from agvgym_agents.study.replication import Draws
from agvgym_agents.study.summary import Summary, days_of, explain, summarise
from agvgym_agents.study.variants import Variant

_AT_ONCE = 3  # replications for a worker, which builds their variant only once
_LONG_ENOUGH = 10**6  # seconds


@dataclass(frozen=True)
class Case:
    solver: str
    variant: Variant = field(default_factory=Variant)


@dataclass
class Lab:
    plant: Plant
    draws: Draws = field(default_factory=Draws)
    workers: Workers = field(default_factory=Workers)
    watch: Callable[[int, int], None] = lambda done, planned: None
    cache: RunCache = RunCache(None)  # noqa: RUF009
    with_traces: bool = False  # of each case's first replication
    refused: dict[Case, str] = field(default_factory=dict)  # those for which the layout has no room, and why
    _tasks: dict[str, Task] = field(default_factory=dict)
    _done: dict[Case, dict[int, Summary]] = field(default_factory=lambda: defaultdict(dict))

    def __post_init__(self) -> None:
        self.plant.require_orders()

    def __getitem__(self, case: Case) -> list[Summary]:
        """The replications that it has had."""
        return [summary for _, summary in sorted(self._done[case].items())]

    @property
    def runs(self) -> int:
        return sum(map(len, self._done.values()))

    def on(self, layout: Instance) -> "Lab":
        """One with the same orders and draws on another layout, whose own orders are not used."""
        with naming(layout.name or "the other layout"), collecting_notes(quiet=True):
            future = self.plant.model_dump(include={"objective", "start"}) | {"orders": self.plant.orders}
            plant = agvgym.load(layout.to_dict() | future)
        assert isinstance(plant, Plant)
        return Lab(plant, self.draws, self.workers, self.watch, self.cache)

    def run(self, cases: Iterable[Case], replications: int) -> None:
        cases = [case for case in dict.fromkeys(cases) if case not in self.refused]
        check_solvers(list({case.solver for case in cases}), [self._entry])
        jobs = []
        for case in cases:
            numbers = [n for n in range(replications) if n not in self._done[case] and not self._recall(case, n)]
            jobs += [(case, numbers[first : first + _AT_ONCE]) for first in range(0, len(numbers), _AT_ONCE)]
        planned = self.runs + sum(len(numbers) for _, numbers in jobs)
        self.watch(self.runs, planned)
        tasks = [
            (self._task(case.solver), case.variant, self.draws, numbers, self.with_traces) for case, numbers in jobs
        ]
        files = {file for case in cases for file in self._task(case.solver).files.values()}
        for index, found in self.workers.run(_replicate, tasks, files=files):
            case, numbers = jobs[index]
            if isinstance(found, WorkerLostError):
                raise InputError(f"a run of {case.solver} failed: {found}")
            if isinstance(found, str):
                self.refused[case] = found
                continue
            for number, summary in zip(numbers, found):
                self._done[case][number] = summary
                stored = asdict(replace(summary, traces=None))
                self.cache.keep(stored, self._task(case.solver), (case.variant, self.draws, number))
            self.watch(self.runs, planned)

    @cached_property
    def _entry(self) -> Entry:
        return Entry(self.plant.name or "plant", "plant", self.plant)

    def _task(self, solver: str) -> Task:
        return self._tasks.setdefault(solver, Task(self._entry, solver, self.draws.seed, _LONG_ENOUGH))

    def _recall(self, case: Case, number: int) -> bool:
        """Traces are too large to keep, so a run that needs them is made again."""
        if self.with_traces and not number:
            return False
        if stored := self.cache.recall(self._task(case.solver), (case.variant, self.draws, number)):
            stored["causes"] = Causes(**stored["causes"])
            self._done[case][number] = Summary(**stored)
        return stored is not None


def _replicate(job: tuple[Task, Variant, Draws, list[int], bool]) -> list[Summary] | str:
    task, variant, draws, numbers, with_traces = job
    assert isinstance(task.entry.instance, Plant)
    try:
        plant = variant.of(task.entry.instance)
    except InputError as error:
        return str(error)
    summaries, days, added = [], days_of(plant), len(plant.nodes) - len(task.entry.instance.nodes)
    for number in numbers:
        replica = draws.replica(plant, number)
        result = result_of(replace(task, entry=replace(task.entry, instance=replica.plant)))
        assert result.solution is not None
        history = History.read(result.solution, plant.paths)
        summary = replace(summarise(replica, history, result.metrics, days), seconds=result.seconds, added_bays=added)
        if variant == Variant():  # of the others, only the figures are compared
            causes, traces = explain(replica, history, with_traces and not number)
            summary = replace(summary, causes=causes, traces=traces)
        summaries.append(summary)
    return summaries
