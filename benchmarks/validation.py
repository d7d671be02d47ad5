"""How often a true model is called miscalibrated, when follow-up depends on the covariates.

python -m benchmarks.validation [RUNS]
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import smp_core
from smp_core.common.arrays import Floats

HORIZON, SIZES = 5, (300, 2000)
COVARIATES = ["number", "group", "date", "noise"]
MODEL = {
    "approach": "intensity",
    "transitions": [
        {"from": "Well", "to": "Dead", "family": "exponential", "covariates": COVARIATES}
    ],
}
FollowUp = Callable[[pd.DataFrame, np.random.Generator], Floats]
FOLLOW_UP: dict[str, FollowUp] = {
    "even": lambda z, rng: rng.exponential(8, len(z)),
    "by group": lambda z, rng: rng.exponential(np.where(z["group"], 2.5, 25)),
    "by number": lambda z, rng: rng.exponential(8 * np.exp(-0.8 * z["number"])),
    "by both": lambda z, rng: rng.exponential(16 * np.exp(-0.6 * z["number"] - 1.2 * z["group"])),
    "to one date": lambda z, rng: 12 - 10 * z["date"].to_numpy(),
    "one group stops early": lambda z, rng: rng.uniform(0, np.where(z["group"], 4, 15)),
}


def replicate(follow_up: FollowUp, size: int, seed: int) -> tuple[bool, float, float]:
    """Whether the alarm was raised, the observed share less the predicted, and the share tested."""
    rng = np.random.default_rng(seed)
    drawn = rng.normal(size=size), rng.integers(2, size=size), *rng.uniform(size=(2, size))
    z = pd.DataFrame(dict(zip(COVARIATES, drawn, strict=True)))
    death = rng.exponential(20 * np.exp(-0.6 * z["number"] - z["group"] - 0.5 * z["date"]))
    lost = follow_up(z, rng)
    ends = {"to": np.where(death < lost, "Dead", "Well"), "time": np.minimum(death, lost)}
    data = smp_core.load(z.assign(id=range(size), **{"from": "Well"}, **ends))
    found = smp_core.validate(smp_core.fit(data, MODEL), HORIZON, workers=1)
    reading = found.reading()
    gap = reading.performance.calibration["Dead"].overall.gap
    return reading.verdict == "miscalibrated", gap, found.n_subjects / size


def main(replicates: int = 100) -> None:
    for size in SIZES:
        for name, follow_up in FOLLOW_UP.items():
            runs = [replicate(follow_up, size, seed) for seed in range(replicates)]
            alarms, gap, tested = np.nanmean(runs, axis=0)
            found = f"{alarms:.0%} false alarms, gap {100 * gap:+.1f} in 100, {tested:.0%} tested"
            print(f"{size:,} subjects, {name}: {found}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
