"""Labels runs by what differs between them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..sweeps.grid import short_key
from ..text import listed, shortened
from ..throughput import Place
from .settings import STRAGGLERS, UNSET, Settings, Values, differences

MOST_KEYS = 3
MOST_IN_A_DETAIL = 6
LONGEST_STRAGGLERS = 60


@dataclass(frozen=True)
class Source:
    """Where a run came from."""

    #: Its file's name, or the title of its point.
    title: str
    #: Only a point of a sweep has one.
    place: Place | None = None
    #: Whether all runs of the page are points of this one's sweep.
    is_of_the_only_sweep: bool = False


@dataclass(frozen=True)
class RunName:
    label: str
    #: What the label leaves out: the file, or the settings.
    detail: str
    place: Place


def names_of(sources: Sequence[Source], settings: Sequence[Settings]) -> list[RunName]:
    if len(sources) == 1:
        texts = [(sources[0].title, "")]
    elif sources[0].is_of_the_only_sweep:
        texts = _by_axes(sources)
    else:
        texts = _by_settings(sources, settings)
    return [RunName(label, detail, source.place or Place(label, label))
            for (label, detail), source in zip(texts, sources)]


def _by_axes(sources: Sequence[Source]) -> list[tuple[str, str]]:
    """The sweep's own titles, without what `--only` made the same in all."""
    titles = [re.split(r", (?=[\w.-]+=)", source.title) for source in sources]
    shared = [part for part in titles[0] if all(part in title for title in titles)]
    return [(", ".join(part for part in title if part not in shared) or source.title, ", ".join(shared))
            for title, source in zip(titles, sources)]


def _by_settings(sources: Sequence[Source], settings: Sequence[Settings]) -> list[tuple[str, str]]:
    """Falls back on the files' names if nothing differs, or too much for a label."""
    differing = differences(settings)
    keys = list(differing[0])
    names = {key: _name_of(key, keys) for key in keys[:MOST_IN_A_DETAIL]}
    labels = [_label(names, values) for values in differing]
    if not 0 < len(keys) <= MOST_KEYS:
        more = f" and {len(keys) - len(names):,} more differences" if len(keys) > len(names) else ""
        return [(source.title, label + more) for source, label in zip(sources, labels)]
    uses = Counter(labels)
    return [(label, source.title) if uses[label] == 1 else (f"{label} ({source.title})", "")
            for source, label in zip(sources, labels)]


def _label(names: dict[str, str], values: Values) -> str:
    """Leaves out the keys that the run does not have, unless there are no others."""
    parts = [_setting(key, name, values[key]) for key, name in names.items() if values[key] != UNSET]
    return ", ".join(parts) if parts or not names else f"{listed(list(names.values()))} not set"


def _setting(key: str, name: str, value: str) -> str:
    if key.endswith(STRAGGLERS):
        return f"no {name}" if value == "[]" else f"{name}: {shortened(value, LONGEST_STRAGGLERS)}"
    return f"{name}={value}"


def _name_of(key: str, keys: list[str]) -> str:
    """A bare `bandwidth` would be taken for the fabric's, so that of any other part keeps the part's name."""
    part = re.search(r"\.(dimensions\.\d+\.[^.]+|(scale-up|uplink|pcie|sites|rack)\..+)$", key)
    return max(short_key(key, keys), part[1] if part else "", key=len)
