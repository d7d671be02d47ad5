"""Panel data: states seen only at visits, so that transition times are interval-censored."""
