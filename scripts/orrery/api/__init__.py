"""The functions that start the program from Python: `run`, `sweep` and `plan`."""
