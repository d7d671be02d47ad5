"""Simulating a million stays, as a multiple of one lifelines Weibull fit to as many.

python -m benchmarks.simulation [--stays 1000000]
"""

import argparse
import json
import math
from functools import partial
from statistics import median

from lifelines import WeibullFitter

from benchmarks.loading import seconds
from smp_core import simulate
from smp_core.common.resources import asset_path
from smp_core.data.stays import CENSORED
from smp_core.model import APPROACHES

TARGET = 1.0
REPEATS = 3
_TRIAL = 20_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stays", type=int, default=1_000_000)
    wanted = parser.parse_args().stays
    for approach, title in APPROACHES.items():
        truth = json.loads(asset_path(f"truths/{approach}.json").read_text(encoding="utf-8"))
        subjects = math.ceil(wanted * _TRIAL / len(simulate(truth, _TRIAL, seed=0)))
        draw = partial(simulate, truth, subjects, seed=1)
        stays = draw()
        fit = partial(WeibullFitter().fit, stays.time, stays.destination != CENSORED)
        pairs = [(seconds(draw), seconds(fit)) for _ in range(REPEATS)]
        ours, theirs = map(median, zip(*pairs, strict=True))
        print(
            f"{title}: {len(stays):,} stays in {ours:.2f} s; lifelines' fit {theirs:.2f} s; "
            f"ratio {ours / theirs:.2f} (target: at most {TARGET:g})"
        )


if __name__ == "__main__":
    main()
