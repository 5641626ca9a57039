"""Faults, and the exit codes that they share with the program."""

FAILURE = 1
BAD_INPUT = 2
STALLED = 3
STOPPED = 4


class OrreryError(Exception):
    """Its message names the file, the fault and the mend."""

    def __init__(self, message: str, exit_code: int = BAD_INPUT) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class OrreryWarning(UserWarning):
    """Check this before you trust the result."""
