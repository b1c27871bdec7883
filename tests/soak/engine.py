"""Random operations on the engine in every model: `python -m tests.soak.engine --operations N --seed S`."""

import argparse
import sys
import traceback
from collections import Counter
from functools import partial
from itertools import count

from tests.hire import simulation as hire
from tests.hire.sites import machine as sites
from tests.hire.sites import switching
from tests.support.in_memory import InMemory
from tests.support.models import POLICIES
from tests.support.simulation import Simulation

CASES = [(model, policy) for model, policies in POLICIES.items() for policy in policies]
STEPS = 50


def episode(seed, model, policy):
    simulation = Simulation(seed, model, policy, InMemory)
    for _ in range(STEPS):
        simulation.step()
        if simulation.chance(0.1):
            simulation.portfolio.reopen()
    return STEPS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    options, done, failed = parser.parse_args(), Counter(), 0
    for seed in count(options.seed):
        runs = [(model, policy, partial(episode, seed, model, policy)) for model, policy in CASES]
        runs += [("hire", f"run({n})", partial(hire.run, n)) for n in (2 * seed, 2 * seed + 1)]
        for episode_of in (hire.run_real_life, sites.run, switching.run):
            runs.append(("hire", f"{episode_of.__module__}.{episode_of.__name__}", partial(episode_of, seed)))
        for model, case, run in runs:
            try:
                done[model] += run()
            except Exception:
                traceback.print_exc(limit=-3)
                print(f"FAILED with --seed {seed}: {model}, {case}", flush=True)
                failed += 1
        if done.total() >= options.operations or failed >= 10:
            break
    print(f"{done.total():,} operations, seeds {options.seed} to {seed}, {failed} failed: {dict(done)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
