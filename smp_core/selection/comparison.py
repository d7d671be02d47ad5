"""Several fits to one data set, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from smp_core.common.results import Result
from smp_core.data.file_check import FileCheck
from smp_core.errors import ModelError
from smp_core.fitting import Fit
from smp_core.fitting.inference.flags import statuses
from smp_core.fitting.visits.result import VisitsFit
from smp_core.model import APPROACHES
from smp_core.process.profiles import ProfileLike

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SCORES = ["loglik", "aic", "bic"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The result of `compare`. `fits` holds the fits by name, in the order given."""

    fits: dict[str, Fit]

    @property
    def file_check(self) -> FileCheck | None:
        return next(iter(self.fits.values())).file_check

    def to_frame(self) -> pd.DataFrame:
        """A row per fit: name, approach, n_parameters, loglik, aic, bic, delta_aic and status.

        A fit that failed, or that has a Cox transition, has NaN for its likelihood and criteria.
        Fits to visits add markov_p_value, from each one's test of the Markov model.
        """
        frame = pd.DataFrame(
            {"name": name, "approach": fit.model.approach, "n_parameters": fit.n_parameters}
            | {score: getattr(fit, score) if fit.rankable else None for score in _SCORES}
            for name, fit in self.fits.items()
        ).astype(dict.fromkeys(_SCORES, float))
        tests = [fit.markov_test for fit in self.fits.values() if isinstance(fit, VisitsFit)]
        if tests:
            frame["markov_p_value"] = pd.Series([t and t.p_value for t in tests], dtype=float)
        return frame.assign(
            delta_aic=frame["aic"] - frame["aic"].min(),
            status=[(*statuses(fit.flags), "ok")[0] for fit in self.fits.values()],
        )

    def plot(self, kind: str = "hazards", *, profile: ProfileLike | None = None) -> "Figure":
        """A chart of the Compare page, as a Plotly figure.

        Parameters
        ----------
        kind
            "hazards", "cumulative" (intensities, against Breslow's steps) or "coefficients".
        profile
            The covariates at which curves are drawn; typical ones by default.
        """
        return self._plot(kind, profile=profile)

    def _headline(self) -> str:
        best = best_name(self.fits)
        if best is None:
            return "Comparison of fits: none can be ranked"
        return f"Comparison of fits: {best} has the lowest {self.fits[best].aic_title}"

    def _cautions(self) -> list[str]:
        return [
            f"{name} failed, so it is not ranked."
            if fit.failed
            else f"{name} has a Cox transition, whose partial likelihood cannot be ranked."
            for name, fit in self.fits.items()
            if not fit.rankable
        ]


def compare(fits: Iterable[Fit] | Mapping[str, Fit]) -> Comparison:
    """Set fits to the same data side by side, under either approach.

    Parameters
    ----------
    fits
        A list of fits, which are named after their approach, or a dictionary of them by name.

    Returns
    -------
    Comparison
        With `to_frame()` and `plot(kind)`. Raises `ModelError` if the fits' data differ.
        Fits to visits are joined by their Markov model.

    Examples
    --------
    >>> import smp_core
    >>> data = smp_core.example("heart")
    >>> weibull = [{"from": i, "to": j} for i, j in data.transition_counts]
    >>> one = smp_core.fit(data, {"approach": "sojourn", "transitions": weibull})
    >>> two = smp_core.fit(data, {"approach": "intensity", "transitions": weibull})
    >>> smp_core.compare([one, two]).to_frame()[["name", "n_parameters"]]
              name  n_parameters
    0   Approach I             7
    1  Approach II             6
    """
    if not isinstance(fits, Iterable):
        raise ModelError("Give the fits to compare as a list, such as compare([one, two]).")
    given = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not given:
        raise ModelError("There is nothing to compare. Give at least one fit.")
    for place, fit in enumerate(given, start=1):
        if not isinstance(fit, Fit):
            raise ModelError(
                f"Item {place} is a {type(fit).__name__}, not a fit. Pass it to smp_core.fit first."
            )
    require_same_data(given)
    names = map(str, fits) if isinstance(fits, Mapping) else _names(given)
    return Comparison(with_markov(dict(zip(names, given, strict=True))))


def with_markov(fits: dict[str, Fit]) -> dict[str, Fit]:
    """Fits to visits are followed by their Markov models, unless those are among them."""
    fits, given = dict(fits), list(fits.items())
    for name, fit in given:
        if isinstance(fit, VisitsFit) and fit.markov_test:
            markov = fit.markov_test.fit
            if all(other.model != markov.model for other in fits.values()):
                fits[f"Markov, for {name}" if "Markov" in fits else "Markov"] = markov
    return fits


def _names(fits: list[Fit]) -> list[str]:
    titles = [APPROACHES[fit.model.approach] for fit in fits]
    return [
        title if titles.count(title) == 1 else f"{title}, fit {place}"
        for place, title in enumerate(titles, start=1)
    ]


def require_same_data(fits: Iterable[Fit]) -> None:
    if len({(fit.data.fingerprint, fit.data.time_unit) for fit in fits}) > 1:
        raise ModelError(
            "These models were fitted to different rows or time units, so their AICs do not "
            "compare. Fit them all to one data set."
        )


def best_name(fits: Mapping[str, Fit]) -> str | None:
    ranked = {name: fit.aic or 0.0 for name, fit in fits.items() if fit.rankable}
    return min(ranked, key=lambda name: round(ranked[name], 6), default=None)
