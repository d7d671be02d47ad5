"""Choose, name, copy and delete the kept models of one approach."""

from functools import partial

import streamlit as st

from pages.ui.fits import model_picker
from pages.ui.widgets import action, bound
from pages.ui.workspace import Workspace


def render_library(work: Workspace, approach: str) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        name = model_picker(work, approach)
        with st.popover("Manage", key=f"manage_{approach}"):
            rename = partial(work.rename_model, name)
            bound(st.text_input, "Name", name, rename, key=f"name_{approach}", max_chars=80)
            with st.container(horizontal=True):
                action("Keep a copy", work.copy_model, name, key=f"copy_{approach}")
                alone = len(work.project.names(approach)) == 1
                action("Delete", work.delete_model, name, key=f"delete_{approach}", disabled=alone)
            st.caption("Changes are kept as you make them. Compare ranks every kept model.")
