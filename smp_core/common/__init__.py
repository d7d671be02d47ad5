"""What every layer builds on: array helpers, checks of JSON values and the base of results."""
