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
#: The value of a key that a run does not have.
UNSET = ""
STRAGGLERS = ".stragglers"
#: Their makers count in bytes, whereas those of the fabric count in bits.
WITHIN_A_SERVER = (".scale-up.", ".pcie.")
GIBIBYTES = (2 ** 30 / 1e9, "GiB/s")


@dataclass(frozen=True)
class Settings:
    #: What the scenario says. Empty for ASTRA-sim's inputs.
    written: Values
    #: With the defaults, and all that follows from what was written.
    resolved: Values
    #: The resolved rates in GB/s and times in ns, which get their unit once all runs are known.
    amounts: dict[str, float]


def settings_of(configuration: dict[str, Any]) -> Settings:
    resolved, amounts = {}, {}
    for key, value in _leaves(configuration, "", IGNORED):
        key = _moved(key)
        if isinstance(value, int | float) and (name := _name_of_amount(key)):
            key, amounts[name] = name, value
        resolved[key] = PurePath(value).name if key.endswith(".traces") else _text(value)
    written = {key: _text(value) for key, value in _leaves(configuration.get("scenario", {}), "", ())}
    if written:
        written |= {key: resolved[key] for key in SET_BY_OPTIONS if key in resolved}
    return Settings(written, resolved, amounts)


def differences(runs: Sequence[Settings]) -> list[Values]:
    """Each run's values of the keys that differ.

    One written key changes many resolved ones, so those count only if the scenarios show no difference. Of them, a
    key that some run lacks is left out: it belongs to another backend or another release.
    """
    if all(run.written for run in runs):
        keys = dict.fromkeys(key for run in runs for key in run.written)
        changed = [key for key in keys if len({run.written.get(key) for run in runs}) > 1]
        written = _differing(runs, [run.resolved | run.written for run in runs], changed)
        if written[0]:
            return written
    shared = [key for key in runs[0].resolved if all(key in run.resolved for run in runs)]
    return _differing(runs, [run.resolved for run in runs], shared)


def _differing(runs: Sequence[Settings], texts: list[Values], keys: list[str]) -> list[Values]:
    differing: list[Values] = [{} for _ in runs]
    for key in keys:
        amounts = iter(_in_one_unit(key, [run.amounts[key] for run in runs if key in run.amounts]))
        values = [next(amounts) if key in run.amounts else own.get(key, UNSET) for run, own in zip(runs, texts)]
        if len(set(values)) > 1:
            for own, value in zip(differing, values):
                own[key] = value
    return differing


def _leaves(value: Any, key: str, ignored: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """A list of plain values is one leaf, and so are a job's stragglers."""
    if key in ignored:
        return
    if isinstance(value, list) and any(isinstance(item, dict) for item in value) and not key.endswith(STRAGGLERS):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, f"{key}.{name}" if key else name, ignored)
    else:
        yield key, value


def _moved(key: str) -> str:
    return next((new + key.removeprefix(old) for old, new in MOVED.items() if f"{key}.".startswith(f"{old}.")), key)


def _name_of_amount(key: str) -> str:
    """What a scenario calls a rate or a time. Empty for any other key."""
    if key.endswith(".bytes_per_ns"):
        return key.removesuffix("bytes_per_ns") + "bandwidth"
    return key.removesuffix("_ns").replace("_", "-") if key.endswith("_ns") and not key.endswith("_per_ns") else ""


def _in_one_unit(key: str, amounts: list[float]) -> list[str]:
    if not key.endswith(".bandwidth"):
        units = [time_unit(min(filter(None, amounts), default=0))]
    elif key.startswith("network.") and not any(part in key for part in WITHIN_A_SERVER):
        units = [(1 / 8, "Gb/s"), GIBIBYTES]
    else:
        units = [(1, "GB/s"), GIBIBYTES]
    # ASTRA-sim's files count in GiB/s, so take the unit in which the numbers are round.
    worth, unit = min(units, key=lambda one: sum(len(f"{amount / one[0]:e}".partition("e")[0].rstrip("0"))
                                                 for amount in amounts))
    return [f"{amount / worth:g} {unit}" for amount in amounts]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(inner)}" for name, inner in value.items())
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "; ".join(map(_text, value))
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
