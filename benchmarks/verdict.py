"""How often the verdict is "poor": when the model is right, and when it is wrong.

SMP_REFERENCE_DATA=folder python -m benchmarks.verdict [RUNS]

Each run simulates from a truth, fits a model and assesses it. The folder holds myeloid.csv.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import smp_core
from benchmarks.fitting import model, reference_path
from smp_core.data import Stays

PAIRS = [("Well", "Ill"), ("Well", "Dead"), ("Ill", "Dead")]
DESIGN = {
    "follow_up": [2, 6],
    "covariates": {
        "arm": {"distribution": "binary", "p": 0.5},
        "score": {"distribution": "normal", "mean": 0, "sd": 1},
    },
}


def illness_death(size: int, seed: int, **falling_ill: Any) -> Stays:
    """Weibull intensities, but for the changes given to Well → Ill."""
    transitions = [
        {
            "from": origin,
            "to": destination,
            "covariates": ["arm", "score"],
            "parameters": {"shape": shape, "scale": scale},
            "coefficients": {"arm": -0.5, "score": 0.3},
        }
        for (origin, destination), shape, scale in zip(
            PAIRS, (1.4, 1.1, 0.9), (2, 6, 2), strict=True
        )
    ]
    transitions[0] |= falling_ill
    truth = {"approach": "intensity", "transitions": transitions, "design": DESIGN}
    return smp_core.simulate(truth, size, seed=seed)


def share_poor(draw: Callable[[int], Stays], spec: Any, runs: int) -> str:
    verdicts = [smp_core.assess(smp_core.fit(draw(seed), spec)).verdict for seed in range(runs)]
    return f"{verdicts.count('poor')} of {runs} poor, {verdicts.count('unchecked')} unchecked"


def from_fit(fit: smp_core.Fit, seed: int) -> Stays:
    """As many subjects as it was fitted to, followed for about as long."""
    longest = float(np.quantile(fit.data.ended, 0.99))
    return smp_core.simulate(fit, fit.data.n_subjects, seed=seed, follow_up=[longest / 4, longest])


def main(runs: int) -> None:
    weibull = model("intensity", PAIRS, ["arm", "score"])
    for size in 50, 200, 1000:
        print(f"Right, {size} subjects:", share_poor(partial(illness_death, size), weibull, runs))
    myeloid = smp_core.load(reference_path("myeloid.csv"))
    for name, data, approach, covariates in (
        ("heart", smp_core.example("heart"), "sojourn", ["age"]),
        ("myeloid", myeloid, "intensity", ["trt"]),
    ):
        fit = smp_core.fit(data, model(approach, data.transition_counts, covariates))
        print(f"Right, from the {name} fit:", share_poor(partial(from_fit, fit), fit.model, runs))
    hump = {"family": "loglogistic", "effect": "aft", "parameters": {"shape": 3, "scale": 1}}
    constant = model("intensity", PAIRS, ["arm", "score"], "exponential")
    for name, spec, changes in (
        ("Weibull for a log-logistic", weibull, hump),
        ("exponential for a Weibull", constant, {}),
        (
            "fixed destinations",
            model("sojourn", PAIRS, ["arm"]),
            {"coefficients": {"arm": -1.5, "score": 0}},
        ),
    ):
        for size in 200, 1000:
            draw = partial(illness_death, size, **changes)
            print(f"Wrong, {name}, {size} subjects:", share_poor(draw, spec, runs // 4))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
