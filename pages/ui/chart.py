"""Plotly charts that are updated in place.

`st.plotly_chart` throws a chart away whenever its data change and then draws it two or three times,
which takes longer than everything else on a page with several panels.
"""

from pathlib import Path

import plotly
import streamlit as st
from plotly.offline import get_plotlyjs_version
from streamlit.components.v1 import declare_component

from smp_core.charts.theme import Figure, specification
from smp_core.common.resources import asset_text


def show_chart(figure: Figure, key: str, description: str) -> None:
    """`description` is read aloud in place of the chart, and names its downloaded picture."""
    # Never mounted: declaring it is what makes the server hand out Plotly's own script.
    library = declare_component("plotly", path=Path(plotly.__file__).with_name("package_data"))
    # Registered on each run, because AppTest starts each app with an empty registry.
    script = asset_text("shared/files.js", "shared/pictures.js", "chart.js")
    chart = st.components.v2.component("chart", js=script, isolate_styles=False)
    chart(
        key=f"chart_{key}",
        data={
            "figure": specification(figure),
            "height": figure["layout"]["height"],
            "description": description,
            "library": f"component/{library.name}/plotly.min.js?v={get_plotlyjs_version()}",
        },
    )
