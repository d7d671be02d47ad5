"""Long work: running it, its progress, stopping it and keeping its results."""
