"""SLAPStack's orders a CPU second on its own warehouse, for speed_plant.py. It runs in its own virtual environment."""

import time

from slapstack.interface import SlapEnv
from slapstack.interface_templates import SimulationParameters

SECONDS = 10

parameters = SimulationParameters(
    use_case="wepastacks",
    use_case_n_partitions=20,
    use_case_partition_to_use=0,
    n_agvs=40,
    n_levels=3,
    pure_lanes=True,
    generate_orders=False,
    initial_pallets_storage_strategy=None,
    resetting=False,
    compute_feature_trackers=False,
)
env = SlapEnv(parameters, [1], logger="")
core, over, begun = env.core_env, False, time.process_time()
while not over and time.process_time() - begun < SECONDS:
    over = env.step(core.legal_actions[0])[2]
print(len(core.state.trackers.finished_orders) / (time.process_time() - begun))
