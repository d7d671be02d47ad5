"""Shared effects: their controls, the test of each, and the offer of one to a rare transition."""

from dataclasses import replace
from functools import partial

import streamlit as st

from pages.ui.model.editing import Editor, save
from pages.ui.progress import in_background
from pages.ui.text import plain
from pages.ui.widgets import action
from pages.ui.workspace import Workspace
from smp_core.assessment.sharing import agreement_test, sharing_offers
from smp_core.fitting import Fit
from smp_core.model import Model, Pair, SharedEffect, arrow
from smp_core.tables.sharing import agreement_sentence, disagree, offer_sentence

_HELP = (
    "One coefficient for several transitions, so that a rare one borrows from a common one. "
    "The covariate must be on each of them. A test below the table says whether they agree."
)


def render_shared_effects(editor: Editor) -> None:
    model = editor.model
    if len(model.transitions) < 2:
        return
    shared = list(dict.fromkeys(effect.covariate for effect in model.shared))
    editor.control(
        st.multiselect,
        "Effects that transitions share",
        shared,
        partial(_share, editor),
        options=[name for name in model.variables if len(_having(model, name)) > 1],
        format_func=editor.label,
        placeholder="None",
        help=_HELP,
    )
    for index, effect in enumerate(model.shared):
        editor.control(
            st.multiselect,
            f"Transitions with one effect of {plain(editor.label(effect.covariate))}",
            list(effect.pairs),
            partial(_move, editor, effect),
            key=f"shared_{index}",
            options=_having(model, effect.covariate),
            format_func=lambda pair: arrow(*pair),
        )


def _having(model: Model, name: str) -> tuple[Pair, ...]:
    return tuple(each.pair for each in model.transitions if name in each.variables)


def _share(editor: Editor, names: list[str]) -> None:
    """A new one goes to all the transitions that can have it. If no two can, the check says why."""
    model = editor.model
    effects = [effect for effect in model.shared if effect.covariate in names]
    for name in names:
        if not any(effect.covariate == name for effect in effects):
            everywhere = SharedEffect(name, _having(model, name))
            effects += model.sharing([everywhere]).shared or [everywhere]
    _save(editor, effects)


def _move(editor: Editor, effect: SharedEffect, pairs: list[Pair]) -> None:
    moved = (replace(e, pairs=tuple(pairs)) if e == effect else e for e in editor.model.shared)
    _save(editor, [each for each in moved if len(each.pairs) > 1])


def _save(editor: Editor, effects: list[SharedEffect]) -> None:
    replace(editor.model, shared=tuple(effects), optima=()).check()
    save(editor.work, editor.model.sharing(effects))


def render_sharing(work: Workspace, fit: Fit) -> None:
    model, fit_model = fit.model, work.fit
    if offer := next(sharing_offers(fit), None):
        st.caption(plain(offer_sentence(fit.data, offer)))
        action("Share these effects", save, work, offer.model, key=f"share_{model.approach}")
    if not model.shared:
        return
    tests = in_background(
        work,
        f"agreement_{model.approach}",
        model,
        lambda: [agreement_test(fit, effect, fit_model) for effect in model.shared],
        "Testing whether the transitions agree",
        patience=0.5,
    )
    for index, (effect, test) in enumerate(zip(model.shared, tests or (), strict=False)):
        sentence = plain(agreement_sentence(fit.data, effect, test))
        if not disagree(test):
            st.caption(sentence)
            continue
        st.warning(sentence, icon=":material/warning:")
        apart = model.sharing(each for each in model.shared if each != effect)
        action("Give each its own", save, work, apart, key=f"unshare_{model.approach}_{index}")
