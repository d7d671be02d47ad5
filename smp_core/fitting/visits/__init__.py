"""Fit a model to panel data (states seen at visits), where all transitions share one likelihood."""
