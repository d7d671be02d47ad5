import json

import pytest

import smp_core
from smp_core.common.resources import asset_path
from smp_core.examples import load_example


@pytest.fixture
def written():
    """`written(approach)` is a fresh copy of the truth that the docs' study uses."""
    return lambda approach: json.loads(asset_path(f"truths/{approach}.json").read_bytes())


@pytest.fixture(scope="session")
def example_fit():
    """`example_fit("heart", name, **changes)` fits a model with every transition so changed."""

    def fitted(key, name, **changes):
        example = load_example(key)
        spec = example.models[name].to_dict()
        spec["transitions"] = [transition | changes for transition in spec["transitions"]]
        return smp_core.fit(smp_core.load(example.content, example.mapping), spec)

    return fitted
