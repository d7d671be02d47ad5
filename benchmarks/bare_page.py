"""The yardstick for `benchmarks.browser`: one slider and one Plotly chart."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

x = np.linspace(0, 5, 100)
rate = st.slider("Rate", 1, 200, 1)
st.plotly_chart(go.Figure(go.Scatter(x=x, y=np.exp(-x * rate / 10))))
