"""Fits, the search and predictions, beside lifelines and R's survreg in the same run.

SMP_REFERENCE_DATA=folder python -m benchmarks.fitting [small] [ebmt] [large]

The folder holds asthma.csv and ebmt4.csv. Nothing is cached, and our times include `to_dict()`,
which works out every standard error, interval and warning.
"""

import os
import shutil
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import permutations, product
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter

import smp_core
from benchmarks.loading import seconds
from smp_core.assessment.bands import breslow
from smp_core.data import Stays
from smp_core.examples import load_example

_SURVREG = """
library(survival); a <- read.csv(commandArgs(TRUE)[1])
six <- function() for (i in 1:3) for (j in setdiff(1:3, i))
  vcov(survreg(Surv(time, state.j == j) ~ BMI, a[a$state.h == i, ]))
six(); cat(median(replicate(7, system.time(for (k in 1:10) six())[["elapsed"]] / 10)))
"""
COVARIATES = [f"z{k}" for k in range(5)]


def timed(work: Callable[[], object], repeats: int) -> float:
    return median(seconds(work) for _ in range(repeats))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def model(
    approach: str, pairs: Any, covariates: list[str], family: str = "weibull"
) -> dict[str, Any]:
    transitions = [
        {"from": i, "to": j, "family": family, "covariates": covariates} for i, j in pairs
    ]
    return {"approach": approach, "transitions": transitions}


def fitted(data: Stays, spec: dict[str, Any]) -> object:
    # A fresh copy has none of the counts that stays keep once they are worked out.
    return smp_core.fit(replace(data), spec).to_dict()


def r_seconds(script: str, path: Path) -> float | None:
    """The time that an R script prints for a data file; None without R or its packages."""
    if not shutil.which("Rscript"):
        return None
    run = subprocess.run(
        ["Rscript", "-e", script, str(path)], capture_output=True, text=True, check=False
    )
    return float(run.stdout) if run.returncode == 0 else None


def reference_path(name: str) -> Path:
    path = Path(os.environ.get("SMP_REFERENCE_DATA", ".")) / name
    if not path.is_file():
        sys.exit(f"Set SMP_REFERENCE_DATA to the folder that holds {name}.")
    return path


def six_fits() -> Callable[[], object]:
    """The peer: one lifelines fit for each asthma transition."""
    rows = pd.read_csv(reference_path("asthma.csv"))
    frames = [
        rows.loc[rows["state.h"] == i, ["time", "BMI"]].assign(event=rows["state.j"] == j)
        for i, j in permutations((1, 2, 3), 2)
    ]
    return lambda: [WeibullAFTFitter().fit(frame, "time", "event") for frame in frames]


def small() -> None:
    path = reference_path("asthma.csv")
    asthma, six = smp_core.load(path), six_fits()
    specs = {a: model(a, permutations("123", 2), ["BMI"]) for a in ("intensity", "sojourn")}
    # In turns, so that a machine whose speed drifts slows both sides alike.
    rounds = [
        (
            seconds(six),
            *(timed(partial(fitted, asthma, spec), 5) for spec in specs.values()),
        )
        for _ in range(9)
    ]
    peer, *own = map(median, zip(*rounds, strict=True))
    print(f"Six lifelines fits of the asthma data: {peer:.3f} s")
    if survreg := r_seconds(_SURVREG, path):
        print(f"Six survreg fits: {survreg:.4f} s, {peer / survreg:.0f}× faster")
    for (approach, spec), ours, target in zip(specs.items(), own, (50, 8), strict=True):
        print(f"Asthma, {approach}: {ours:.4f} s, {peer / ours:.0f}× faster (target {target}×)")
        curve = partial(smp_core.predict, smp_core.fit(asthma, spec), "3", 0, {"BMI": 1})
        taken = timed(partial(curve, np.linspace(0, 5, 101), draws=200), 5)
        print(
            f"  occupancy curve, 200 draws: {taken:.3f} s, {taken / peer:.2f}× the time (target 1×)"
        )
    many_patients(asthma, peer)
    validation(peer)
    ours = timed(partial(smp_core.search, smp_core.load(load_example("heart").content)), 3)
    print(f"Heart search: {ours:.2f} s, {ours / peer:.1f}× the time (target 8×)")


def ebmt() -> None:
    """The six fits are timed before and after each piece of work, as the machine's speed drifts."""
    data, six = smp_core.load(reference_path("ebmt4.csv")), six_fits()
    gengamma = model("sojourn", data.transition_counts, [], "gengamma")
    searches: list[smp_core.Search] = []
    for title, work, repeats, target in (
        ("suggest", partial(smp_core.suggest, data, ["proph"]), 3, 4),
        ("generalised gamma under I", partial(fitted, data, gengamma), 3, 2),
        ("search", lambda: searches.append(smp_core.search(data)), 1, 15),
    ):
        before, ours, after = seconds(six), timed(work, repeats), seconds(six)
        ratio = 2 * ours / (before + after)
        print(f"EBMT, {title}: {ours:.2f} s, {ratio:.1f}× the six fits' time (target {target}×)")
    for approach, target in ("sojourn", 40849.2), ("intensity", 41013.4):  # as suggested
        print(f"  its AIC, {approach}: {searches[0].fit(approach).aic:.1f} (target {target})")


def many_patients(asthma: Stays, peer: float) -> None:
    """No two patients share their covariates or their time in the state."""
    rng, pairs = np.random.default_rng(1), list(permutations("123", 2))
    columns = {"BMI": rng.random(10_000), "elapsed": rng.random(10_000)}
    patients = pd.DataFrame(columns | {"start": rng.choice(list("123"), 10_000)})
    for approach, names in product(("intensity", "sojourn"), ([], ["history.entry_time"])):
        fit = smp_core.fit(asthma, model(approach, pairs, ["BMI", *names]))
        taken = timed(partial(smp_core.predict_each, fit, patients, times=[1, 3]), 3)
        print(
            f"10,000 patients, {', '.join([approach, *names])}: {taken:.2f} s, "
            f"{taken / peer:.1f}× the time (target 5×)"
        )


def validation(peer: float) -> None:
    """Illness and death, with two numeric covariates on each transition."""
    pairs, names = ["12", "13", "23"], COVARIATES[:2]
    truth = model("intensity", pairs, names)
    for transition in truth["transitions"]:
        transition["parameters"] = {"shape": 1.3, "scale": 2}
        transition["coefficients"] = dict(zip(names, (0.5, -0.3), strict=True))
    normal = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in names}
    data = smp_core.simulate(truth, 3000, seed=1, follow_up=(0.5, 4), covariates=normal)
    for approach in ("intensity", "sojourn"):
        fit = smp_core.fit(data, model(approach, pairs, names))
        taken = timed(partial(smp_core.validate, fit, 1.5), 3)
        print(
            f"Five-fold validation of 3,000 subjects, {approach}: {taken:.2f} s, "
            f"{taken / peer:.1f}× the time (target 8×)"
        )


def stays_table(size: int, exits: int) -> pd.DataFrame:
    """Racing Weibull clocks with five covariates; about a third of the stays are censored."""
    rng = np.random.default_rng(1)
    z = rng.normal(size=(size, 5))
    risk = np.exp(z @ np.linspace(-0.4, 0.4, 5 * exits).reshape(5, exits))
    clocks = (rng.exponential(size=(size, exits)) * exits / risk) ** (
        1 / np.array([1.4, 0.8])[:exits]
    )
    clocks = np.column_stack([rng.uniform(0, 3, size), clocks])
    columns = {
        "id": np.arange(size),
        "from": 1,
        "to": 1 + clocks.argmin(axis=1),
        "time": clocks.min(axis=1),
    }
    return pd.DataFrame(columns | dict(zip(COVARIATES, z.T, strict=True)))


def large() -> None:
    table = stays_table(1_000_000, exits=1)
    data, frame = smp_core.load(table), table[["time", *COVARIATES]].assign(event=table["to"] == 2)
    work = partial(fitted, data, model("intensity", ["12"], COVARIATES))
    first, ours = seconds(work), timed(work, 3)
    peer = timed(lambda: WeibullAFTFitter().fit(frame, "time", "event"), 1)
    print(
        f"A million stays: lifelines {peer:.1f} s, ours {ours:.2f} s, {peer / ours:.0f}× faster, "
        f"and {peer / first:.0f}× on the first fit (target 20×), "
        f"{peak_megabytes(work):.0f} MB (target 1,000)"
    )
    cox = model("intensity", ["12"], COVARIATES, "cox")
    ours = timed(lambda: breslow(smp_core.fit(data, cox), ("1", "2"), None), 3)
    print(f"  Cox fit with Breslow's curve: {ours:.2f} s, {peer / ours:.0f}× faster than that fit")
    sizes = [smp_core.load(stays_table(size, exits=2)) for size in (100_000, 1_000_000)]
    for approach in ("intensity", "sojourn"):
        works = [partial(fitted, data, model(approach, ["12", "13"], COVARIATES)) for data in sizes]
        (t0, t1), (m0, m1) = [timed(work, 3) for work in works], map(peak_megabytes, works)
        print(
            f"100,000 → 1,000,000 stays, two exits, {approach}: {t0:.2f} → {t1:.2f} s "
            f"({t1 / t0:.1f}×), {m0:.0f} → {m1:.0f} MB ({m1 / m0:.1f}×) (target 12×)"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("small", "ebmt", "large"):
        {"small": small, "ebmt": ebmt, "large": large}[part]()
