"""One fit among many. Whatever goes wrong with it is recorded, and stops nothing else."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from smp_core.data.stays import Stays
from smp_core.errors import DataError
from smp_core.fitting import Fit, fit
from smp_core.fitting.inference.estimates import Estimate
from smp_core.fitting.refitting import failure_of
from smp_core.model import Model
from smp_core.process.covariates import Profile
from smp_core.study.quantities import Estimand, estimates


@dataclass(frozen=True)
class Refit:
    estimates: Mapping[Estimand, Estimate] = field(default_factory=dict)
    aic: float | None = None
    failure: str | None = None
    seconds: float | None = field(default=None, compare=False)  # of processor time
    profiled: bool = False  # whether any of its intervals come from the profile likelihood


def attempt(
    data: Callable[[], Stays], model: Model, profile: Profile | None
) -> tuple[Refit, Fit | None]:
    """Fit the model to `data()`. Without a profile, only the AIC is kept."""
    try:
        stays = data()
        began = time.thread_time()
        fitted = fit(stays, model)
        seconds = time.thread_time() - began
        if failure := failure_of(fitted):
            return Refit(failure=failure, seconds=seconds), None
        found = {} if profile is None else estimates(fitted, profile)
    except DataError as error:
        return Refit(failure=error.reason), None
    except (ArithmeticError, ValueError) as error:
        return Refit(failure=f"Numerical failure: {error}"), None
    return Refit(found, fitted.aic, None, seconds, bool(fitted.maximum.regions)), fitted


def failure_table(failures: Iterable[str | None]) -> pd.DataFrame:
    """Each cause with its count, commonest first."""
    counts = Counter(filter(None, failures)).most_common()
    return pd.DataFrame(counts, columns=["cause", "replicates"])
