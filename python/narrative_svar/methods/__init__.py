"""One folder for each method: its run, its result, its saved form and its figures."""
