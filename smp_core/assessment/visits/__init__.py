"""Goodness of fit to panel data: states seen at visits, with interval-censored transitions."""
