"""Numbers, transitions and tables as text that reads correctly wherever it is opened."""
