"""The settings in which runs differ, as their user would name them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from ..text import time_unit

#: Text, by a path such as `jobs.0.steps`.
Values = dict[str, str]

#: Options of `orrery run` set these without changing the scenario.
SET_BY_OPTIONS = ("network.backend", "seed", "system.comm-scale", "system.compute-scale")
#: Where a scenario has what the resolved configuration keeps elsewhere.
MOVED = {"network.topology_keys": "network.topology", "network.type": "network.topology.type", "network.seed": "seed"}
#: These only repeat other keys, or have an entry for each NPU.
IGNORED = ("scenario", "network.topology", "network.dimensions", "network.levels", "jobs.0.groups")
UNSET = "default"


@dataclass(frozen=True)
class Settings:
    #: What the scenario says. Empty for ASTRA-sim's inputs.
    written: Values
    #: With the defaults, and all that follows from what was written.
    resolved: Values


def settings_of(configuration: dict[str, Any]) -> Settings:
    resolved = dict(_in_users_units(_moved(key), value) for key, value in _leaves(configuration, "", IGNORED))
    written = {key: _text(value) for key, value in _leaves(configuration.get("scenario", {}), "", ())}
    if written:
        written |= {key: resolved[key] for key in SET_BY_OPTIONS if key in resolved}
    return Settings(written, resolved)


def differences(runs: Sequence[Settings]) -> list[Values]:
    """Each run's values of the keys that differ.

    One written key changes many resolved ones, so those count only if the scenarios show no difference. Of them, a
    key that some run lacks is left out: it belongs to another backend or another release.
    """
    if all(run.written for run in runs):
        keys = dict.fromkeys(key for run in runs for key in run.written)
        written = _differing([{key: run.written.get(key, run.resolved.get(key, UNSET)) for key in keys}
                              for run in runs])
        if written[0]:
            return written
    shared = [key for key in runs[0].resolved if all(key in run.resolved for run in runs)]
    return _differing([{key: run.resolved[key] for key in shared} for run in runs])


def _differing(runs: list[Values]) -> list[Values]:
    keys = [key for key in runs[0] if len({run[key] for run in runs}) > 1]
    return [{key: run[key] for key in keys} for run in runs]


def _leaves(value: Any, key: str, ignored: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """A list of plain values is one leaf."""
    if key in ignored:
        return
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, f"{key}.{name}" if key else name, ignored)
    else:
        yield key, value


def _moved(key: str) -> str:
    return next((new + key.removeprefix(old) for old, new in MOVED.items() if f"{key}.".startswith(f"{old}.")), key)


def _in_users_units(key: str, value: Any) -> tuple[str, str]:
    is_number = isinstance(value, int | float)
    if key.endswith(".bytes_per_ns") and is_number:
        # ASTRA-sim's files count in GiB/s, so take the unit in which the number is round.
        return key.removesuffix("bytes_per_ns") + "bandwidth", min(
            f"{value:g} GB/s", f"{value * 1e9 / 2 ** 30:g} GiB/s", key=len)
    if key.endswith("_ns") and not key.endswith("_per_ns") and is_number:
        worth, unit = time_unit(value)
        return key.removesuffix("_ns").replace("_", "-"), f"{value / worth:g} {unit}"
    return key, PurePath(value).name if key.endswith(".traces") else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
