"""Goodness of fit: a fit against the observed curves, with a cause and a remedy for each gap."""
