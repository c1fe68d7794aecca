"""PyJobShop on one core, for setups.py. It runs in its own virtual environment, from a shop's JSON to a schedule's."""

import json
import sys
from itertools import pairwise, permutations

from pyjobshop import Model

shop, model = json.load(sys.stdin), Model()
names = sorted({name for job in shop["jobs"] for operation in job["operations"] for name in operation})
machines, steps = {name: model.add_machine() for name in names}, []
for number, job in enumerate(shop["jobs"]):
    modelled, tasks = model.add_job(), []
    for at, operation in enumerate(job["operations"]):
        tasks.append(model.add_task(job=modelled))
        family = job["family"] if isinstance(job["family"], str) else job["family"][at]
        steps.append(({"job": number, "operation": at}, tasks[-1], family, operation))
        for name, time in operation.items():
            model.add_mode(tasks[-1], machines[name], time)
    for pair in pairwise(tasks):
        model.add_end_before_start(*pair)
for name, machine in machines.items():
    table = shop["setups"].get(name, shop["setups"].get("*", {}))
    there = [(task, family) for _, task, family, operation in steps if name in operation]
    if first := shop.get("machine_family", {}).get(name):  # a task of no length at time 0 stands for that state
        there.append((model.add_task(latest_end=0), first))
        model.add_mode(there[-1][0], machine, 0)
    for (a, before), (b, after) in permutations(there, 2):
        if time := table.get(before, {}).get(after):
            model.add_setup_time(machine, a, b, time)
best = model.solve(time_limit=float(sys.argv[1]), display=False, num_workers=1).best
print(
    json.dumps(
        {
            "operations": [
                step | {"machine": names[task.resources[0]], "start": task.start}
                for (step, *_), task in zip(steps, best.tasks)
            ]
        }
    )
)
