"""An episode as plain data, to hold against the one that a release played."""

import gymnasium as gym
import numpy as np

import agvgym

MOST_STEPS, VIEWED = 400, (0, 4)


def record(env_id, instance=None, graph=False, **arguments):
    """Seeded play that prefers the first rows. It notes a digest of each step, and all that can be seen at a few."""
    env = gym.make(env_id, instance=instance, **arguments)
    env = agvgym.wrappers.Graph(env) if graph else env
    observation, _ = env.reset(seed=7)
    episode = {"steps": [], "views": []}
    for step in range(MOST_STEPS):
        rows = int(observation["action_mask"].sum())
        if step in VIEWED:
            named = env.unwrapped.rows()
            seen = {key: array[:rows] if key == "candidates" else array for key, array in observation.items()}
            views = {
                "seen": seen,
                "rows": {key: named[key] for key in named.dtype.names},
                "state": env.unwrapped.state(),
            }
            episode["views"].append(
                {name: {key: _plain(array) for key, array in view.items()} for name, view in views.items()}
            )
        digest = [float(observation[key].sum(dtype=float)) for key in ("candidates", "context")]
        observation, reward, over, _, info = env.step(step * step // 3 % min(rows, 4))
        episode["steps"].append([rows, *_plain([*digest, reward])])
        if over:
            return episode | {"objective": info["objective"]}
    return episode


def _plain(values):
    array = np.asarray(values)
    return (array.astype(float).round(5).clip(-1e30, 1e30) if array.dtype.kind == "f" else array).tolist()


def differences(stored, played, place=""):
    """Where something that was stored is no longer so. What has been added since does not count."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            yield from differences(value, played[key], f"{place}.{key}") if key in played else [f"{place}.{key}"]
    elif isinstance(stored, list) and len(stored) == len(played):
        for index, pair in enumerate(zip(stored, played)):
            yield from differences(*pair, f"{place}[{index}]")
    elif stored != played and not (isinstance(stored, float) and np.isclose(stored, played, 1e-5, 1e-3)):
        yield f"{place}: {stored!r:.60} is now {played!r:.60}"
