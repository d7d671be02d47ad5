import pytest

import smp_core
from smp_core.examples import load_example
from smp_core.lessons import paper


def fits_of(example, change=lambda stays: stays, prefix=""):
    stays = change(smp_core.load(example.content, example.mapping))
    models = {name: model for name, model in example.models.items() if name.startswith(prefix)}
    return {name: smp_core.fit(stays, model) for name, model in models.items()}


def agreement(example, fits):
    return paper.aic_table(fits, example.published_aic).set_index("Model")["Agreement"]


@pytest.mark.slow
def test_the_true_rows_reproduce_approach_two_alone():
    heart = load_example("heart")
    for name, verdict in agreement(heart, fits_of(heart)).items():
        assert (verdict == "✓ reproduced") == name.startswith("II:")


@pytest.mark.slow
def test_the_row_error_reproduces_the_published_approach_one():
    heart = load_example("heart")
    fits = fits_of(heart, paper.with_row_error, "I:")
    names = ["I: Exponential", "I: Weibull, selected", "I: Weibull/exponential, selected"]
    published = [1653.042, 1641.671, 1639.733]
    assert [fits[name].aic for name in names] == pytest.approx(published, abs=0.001)
    for name in names:
        table = paper.heart_table(name, fits[name])
        printed = table["Published"].str.replace("−", "-").astype(float)
        assert [float(f"{value:.2g}") for value in table["Computed"]] == printed.tolist()
    assert "local optimum" in agreement(heart, fits)["I: Exponential, no covariates"]


def test_the_published_asthma_effects_belong_to_local_optima(reference_file):
    asthma = load_example("asthma", reference_file("asthma.rda").read_bytes())
    name = asthma.chosen["sojourn"]
    best = fits_of(asthma, prefix=name)[name]
    local = smp_core.fit(best.data, paper.at_second_optima(best.model, best.data.states[:2]))
    assert local.aic == pytest.approx(asthma.published_aic[name], abs=0.01)
    effects = paper.bmi_table([best, local])["Computed effect"].tolist()
    assert effects == pytest.approx([0.476, -0.448, -0.88, -0.448], abs=0.005)
