"""Eight tight models and their reference values, for the tests and the benchmark."""
