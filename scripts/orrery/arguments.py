"""What the tools' command lines share."""

import argparse
from typing import NoReturn

from .errors import OrreryError


class Parser(argparse.ArgumentParser):
    def __init__(self, tool: str, description: str, example: str) -> None:
        super().__init__(prog=f"orrery {tool}", description=description, epilog="example:\n  " + example,
                         allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)

    def error(self, message: str) -> NoReturn:
        raise OrreryError(f"{message}; see '{self.prog} --help'")

    def add_launcher(self) -> None:
        self.add_argument("--launcher", default="", metavar="COMMAND",
                          help="put this in front of each run, such as 'mpirun -np 4' or 'srun -n 64'")
