"""A scenario that has no file of its own, written out for the program."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .values import as_yaml, plain

NAME = "scenario"
FILE_NAME = "from-dict.yml"


class ScenarioText:
    """Each key and each entry of a list has a line to itself, so the line in a message tells which one is meant."""

    def __init__(self, scenario: Mapping[str, Any], folder: Path) -> None:
        lines = list(_lines(plain(scenario, NAME), NAME, "", ""))
        self._places = [place for place, _ in lines]
        self._text = "".join(f"{text}\n" for _, text in lines)
        # The program looks for a file beside the scenario before it tries the working directory. Nothing must be found
        # there, even by a name that starts with `../`.
        levels = max((climb.count("/") for climb in re.findall(r"(?:\.\./)+", self._text)), default=0)
        self.path = folder.joinpath(*[NAME] * (levels + 1), FILE_NAME)

    def write(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(self._text, "utf-8", errors="surrogateescape")

    def reworded(self, message: str) -> str:
        """With `scenario['jobs'][0]['steps']` in place of the file and line."""
        message = re.sub(re.escape(str(self.path)) + "(?::([0-9]+))?",
                         lambda match: self._places[min(int(match[1] or 1), len(self._places)) - 1], message)
        return re.sub("neither (beside this file nor in the working directory|in the working directory nor beside "
                      "this file)", "not in the working directory", message)


def _lines(value: Any, place: str, before: str, after: str) -> Iterator[tuple[str, str]]:
    """Each with the place that it stands for."""
    if isinstance(value, dict) and value:
        brackets, parts = "{}", [(key, item, f"{as_yaml(key)}: ") for key, item in value.items()]
    elif isinstance(value, list) and value:
        brackets, parts = "[]", [(number, item, "") for number, item in enumerate(value)]
    else:
        yield place, before + as_yaml(value) + after
        return
    yield place, before + brackets[0]
    for key, item, label in parts:
        yield from _lines(item, f"{place}[{key!r}]", label, ",")
    yield place, brackets[1] + after
