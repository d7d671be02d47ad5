"""The example data sets, each with its mapping and models."""

import hashlib
import importlib.util
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from smp_core.common.resources import asset_text
from smp_core.data import DataMapping, Stays, load
from smp_core.errors import DataError, listing
from smp_core.model import Model

EXAMPLES = {
    "heart": "Stanford heart transplants",
    "asthma": "Asthma control",
    "simulated": "Remission and relapse (simulated)",
    "visits": "Yearly visits (simulated)",
}
SIMULATED = ("simulated", "visits")
ASTHMA_URL = (
    "https://raw.githubusercontent.com/cran/SemiMarkov/"
    "4c2a18288a84b287af8e7269eb22762b68b4b4e1/data/asthma.rda"
)
ASTHMA_SHA256 = "9860ee31d12ae99d47fccf1fe6aec0a2a3df1fc0fc6437302264661101d4a4ae"
# The truth behind the simulated example. Per transition: Weibull shape and scale in months, and
# log hazard ratios for a year of age above 60 and for the new treatment.
SIMULATED_INTENSITIES = {
    (1, 2): (1.3, 16.0, 0.02, -0.6),
    (1, 3): (1.2, 90.0, 0.05, 0.0),
    (2, 1): (1.6, 6.0, 0.0, 0.3),
    (2, 3): (0.9, 24.0, 0.04, 0.0),
}


@dataclass(frozen=True, repr=False)
class Example:
    key: str
    title: str
    description: str
    simulated: bool
    file_name: str
    content: bytes
    mapping: DataMapping
    models: dict[str, Model]
    chosen: dict[str, str]  # approach -> name of the model to show first
    published_aic: dict[str, float]


def example(name: str = "heart") -> Stays:
    """An example data set, with the names that the dashboard gives its states and time unit.

    Parameters
    ----------
    name
        "heart" (Stanford heart transplants), "asthma" (downloaded at each call), "simulated"
        (remission and relapse) or "visits" (simulated, and seen about once a year).

    Returns
    -------
    Stays
        As `load` gives.

    Examples
    --------
    >>> example("heart").states
    ('Waiting', 'Transplanted', 'Dead')
    """
    found = load_example(name)
    return load(found.content, found.mapping)


def load_example(key: str, content: bytes | None = None) -> Example:
    """One of `EXAMPLES`. Asthma is downloaded, unless `content` holds its file."""
    if key not in EXAMPLES:
        raise DataError(f"There is no example {key!r}. Use one of {listing(EXAMPLES)}.")
    spec = _definition(key)
    mapping = DataMapping.from_dict(spec["mapping"])
    published = {model["name"]: model.pop("published_aic", None) for model in spec["models"]}
    files: dict[str, Callable[[], bytes]] = {
        "heart": _heart,
        "asthma": _asthma,
        "simulated": _simulated,
        "visits": _visits,
    }
    return Example(
        key=key,
        title=EXAMPLES[key],
        description=spec["description"],
        simulated=key in SIMULATED,
        file_name=spec["file_name"],
        content=files[key]() if content is None else content,
        mapping=mapping,
        models={m["name"]: Model.from_dict(m).renamed(mapping.shown) for m in spec["models"]},
        chosen=spec["chosen"],
        published_aic={name: aic for name, aic in published.items() if aic is not None},
    )


def describe_example(key: str) -> str:
    """An example's description, without fetching its data."""
    return str(_definition(key)["description"]) if key in EXAMPLES else ""


def _definition(key: str) -> Any:
    return json.loads(asset_text(f"examples/{key}.json"))


def recognise_example(content: bytes) -> str | None:
    """The key of the example whose file was uploaded, if it is one."""
    return "asthma" if hashlib.sha256(content).hexdigest() == ASTHMA_SHA256 else None


@cache
def _heart() -> bytes:
    # Importing lifelines takes over a second, and only its file is needed.
    package = importlib.util.find_spec("lifelines")
    if package is None or package.origin is None:
        raise DataError("The heart example comes with lifelines. Install that package.")
    rows = pd.read_csv(Path(package.origin).parent / "datasets" / "stanford_heart.csv")
    origin = rows["transplant"] + 1
    transplanted = rows.duplicated("id", keep="last")
    stays = pd.DataFrame(
        {
            "id": rows["id"],
            "from": origin,
            "to": np.where(rows["event"] == 1, 3, np.where(transplanted, 2, origin)),
            "time": rows["stop"] - rows["start"],
        }
    )
    return _csv(stays.join(rows[["surgery", "age", "year"]]))


def _asthma() -> bytes:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    with tempfile.TemporaryDirectory() as folder:
        try:
            path = pooch.retrieve(
                ASTHMA_URL,
                known_hash=f"sha256:{ASTHMA_SHA256}",
                path=folder,
                downloader=pooch.HTTPDownloader(timeout=10),
            )
        except (OSError, ValueError) as error:
            cause = (
                "this computer seems to be offline, or the site did not answer"
                if isinstance(error, OSError)
                else "the file that arrived is not the expected one"
            )
            raise DataError(
                f"The asthma data could not be downloaded: {cause}. Fetch asthma.rda on another "
                f"computer from {ASTHMA_URL} and upload it here."
            ) from error
        return Path(path).read_bytes()


@cache
def _simulated() -> bytes:
    random = np.random.default_rng(2021)
    rows = []
    for subject in range(1, 401):
        age, treated = round(random.normal(60, 9)), bool(random.integers(2))
        state, remaining = 1, random.uniform(24, 72)
        while state != 3:
            # The first of the competing exits, or the end of follow-up, ends the stay.
            waits = {state: remaining}
            for (origin, to), (shape, scale, per_year, effect) in SIMULATED_INTENSITIES.items():
                if origin == state:
                    ratio = np.exp(per_year * (age - 60) + effect * treated)
                    waits[to] = scale * (random.exponential() / ratio) ** (1 / shape)
            to, wait = min(waits.items(), key=lambda item: item[1])
            time = np.ceil(wait * 100) / 100
            rows.append((subject, state, to, time, age, "New" if treated else "Standard"))
            if to == state:
                break
            state, remaining = to, remaining - wait
    return _csv(pd.DataFrame(rows, columns=["id", "from", "to", "time", "age", "treatment"]))


@cache
def _visits() -> bytes:
    random = np.random.default_rng(2022)
    rows = []
    for subject in range(1, 301):
        arm, end = ("Standard", "New")[random.integers(2)], round(random.uniform(4, 8), 3)
        onset = 4 * (random.exponential() / (0.55 if arm == "New" else 1)) ** (1 / 1.8)
        death = random.exponential(20)
        death = round(death if death < onset else onset + random.exponential(4), 3) + 0.0005
        visits = [0, *(np.arange(1, 8) + random.uniform(-0.2, 0.2, 7)).round(3)]
        seen = [time for time in visits if time < min(end, death)] + ([end] if end < death else [])
        rows += [(subject, time, "Ill" if time > onset else "Well", arm) for time in seen]
        if death < end:
            rows.append((subject, round(death, 4), "Dead", arm))
    return _csv(pd.DataFrame(rows, columns=["id", "time", "state", "treatment"]))


def _csv(frame: pd.DataFrame) -> bytes:
    return frame.to_csv(index=False, lineterminator="\n").encode()
