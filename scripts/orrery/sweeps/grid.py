"""The points that `--vary` and `--with` describe."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

from ..errors import OrreryError
from ..program import INPUT_OPTIONS
from ..throughput import Place, is_numeric

MOST_POINTS = 100_000
OPTIONS = INPUT_OPTIONS - {"set"} | {"until"}
SECTIONS = ("network", "system", "jobs", "mice", "topology", "machine", "bill")

#: A value for each key.
Point = dict[str, str]


@dataclass(frozen=True)
class Axis:
    """Keys that change together. The first stands for them all in plots, if it tells the steps apart."""

    steps: list[Point]

    @property
    def key(self) -> str:
        return next(iter(self.steps[0]))


def read_axes(given: list[tuple[str, str]]) -> list[Axis]:
    """Takes each option, `--vary` or `--with`, and its text, in order."""
    return axes_of((option, *read_list(option, text)) for option, text in given)


def axes_of(given: Iterable[tuple[str, str, list[str]]]) -> list[Axis]:
    """Takes each option with its key and its values."""
    axes: list[Axis] = []
    for option, key, values in given:
        if "." not in key and key not in OPTIONS and key not in SECTIONS:
            raise OrreryError(f"{option} {key}: is neither an input option of 'orrery run' nor a whole path; give a "
                              "key such as network.topology.leaves, system.endpoint-delay or backend")
        if any(key in axis.steps[0] for axis in axes):
            raise OrreryError(f"{option} {key}: is given twice; list all its values at once")
        if option == "--vary":
            axes.append(Axis([{key: value} for value in values]))
        elif not axes or len(values) != len(axes[-1].steps):
            raise OrreryError(f"--with {key}: needs a --vary before it with as many values; give one for each")
        else:
            axes[-1] = Axis([{**step, key: value} for step, value in zip(axes[-1].steps, values)])
    for axis in axes:
        if len({tuple(step.values()) for step in axis.steps}) < len(axis.steps):
            raise OrreryError(f"--vary {axis.key}: lists a value twice; keep one")
    if math.prod(len(axis.steps) for axis in axes) > MOST_POINTS:
        raise OrreryError(f"--vary: the grid has more than the limit of {MOST_POINTS:,} points; list fewer values")
    return axes


def refuse_varied(fixed: list[str], axes: list[Axis]) -> None:
    """`fixed` has the options that every run gets."""
    for word in fixed:
        name = word.removeprefix("--set=").removeprefix("--").partition("=")[0]
        if any(name in axis.steps[0] for axis in axes):
            raise OrreryError(f"{word}: is also varied; leave it out, or add its value to the list")


def points_of(axes: list[Axis]) -> list[Point]:
    return [{key: value for step in steps for key, value in step.items()}
            for steps in itertools.product(*(axis.steps for axis in axes))]


def arguments_of(point: Point) -> list[str]:
    """In an order of their own, which puts a whole before its parts, so that the axes' order plays no part."""
    return [f"--{key}={_unquoted(value)}" if key in OPTIONS else f"--set={key}={value}"
            for key, value in sorted(point.items(), key=lambda item: (item[0].count("."), item[0]))]


def short_key(key: str, keys: list[str]) -> str:
    """Its last parts, as many as tell it from the other keys."""
    parts = key.split(".")
    endings = (".".join(parts[start:]) for start in reversed(range(len(parts))) if not parts[start].isdecimal())
    return next((ending for ending in endings if sum(f".{other}".endswith(f".{ending}") for other in keys) == 1), key)


def stem_of(key: str, value: str) -> str:
    """The value, without its folder and ending if it is a file."""
    is_file = key in ("scenario", "network-topology") or key.endswith(("-configuration", ".file"))
    return PurePath(_unquoted(value)).stem if is_file else _unquoted(value)


def _values_of(axis: Axis, key: str) -> list[str]:
    """One for each step. Files go by their stems, unless two share one."""
    values = [step[key] for step in axis.steps]
    stems = [stem_of(key, value) for value in values]
    return stems if len(set(stems)) == len(set(values)) else values


def _labelling_keys(axis: Axis) -> list[str]:
    is_enough = len({step[axis.key] for step in axis.steps}) == len(axis.steps)
    return [axis.key] if is_enough else list(axis.steps[0])


def labels_of(axis: Axis) -> list[str]:
    """One for each step, all different."""
    return [" / ".join(values) for values in zip(*(_values_of(axis, key) for key in _labelling_keys(axis)))]


def headings_of(axes: list[Axis]) -> list[str]:
    """For each axis, the keys whose values `labels_of` gives."""
    keys = [key for axis in axes for key in _labelling_keys(axis)]
    return [" / ".join(short_key(key, keys) for key in _labelling_keys(axis)) for axis in axes]


def titles_of(axes: list[Axis]) -> list[str]:
    """One for each of `points_of`, such as `leaves=4, backend=packet`."""
    keys = [key for axis in axes for key in axis.steps[0]]
    names = {key: short_key(key, keys) for key in keys}
    parts = [zip(*([f"{names[key]}={value}" for value in _values_of(axis, key)] for key in axis.steps[0]))
             for axis in axes]
    return [", ".join(itertools.chain(*title)) for title in itertools.product(*parts)]


def seed_axis(axes: list[Axis]) -> int | None:
    """The one that plots take a mean over. Seeds that are all that varies are shown one by one."""
    return next((number for number, axis in enumerate(axes) if axis.key.split(".")[-1] == "seed" and len(axes) > 1),
                None)


def places_of(axes: list[Axis]) -> list[Place]:
    """One for each of `points_of`. The first axis runs along each line, and the others give the lines."""
    keys = headings_of(axes)
    seeds = seed_axis(axes)
    first, *others = (number for number in range(len(axes)) if number != seeds)
    is_joined = len(axes[first].steps[0]) == 1 and all(map(is_numeric, labels_of(axes[first])))
    return [Place(", ".join(f"{keys[number]} = {labels[number]}" for number in others), labels[first], keys[first],
                  is_joined)
            for labels in itertools.product(*map(labels_of, axes))]


def has_value(point: Point, key: str, values: list[str]) -> bool:
    """The key and the values may be shortened as in a title."""
    return any(f".{own}".endswith(f".{key}") and (value in values or stem_of(own, value) in values)
               for own, value in point.items())


def read_list(option: str, text: str) -> tuple[str, list[str]]:
    key, _, listed = (part.strip() for part in text.partition("="))
    values = [expanded for value in _split(listed, f"{option} {key}") for expanded in _expand(value, option, key)]
    if not key or not all(values):
        raise OrreryError(f"{option}: '{text}' is not a key and its values; write it like jobs.0.steps=1,2,4")
    return key, values


def _split(text: str, place: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    values = [""]
    depth = 0
    for token in re.findall(r'''(?<![^\s,:\[{])(?:"(?:\\.|[^"\\])*"|'(?:''|[^'])*')|.''', text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    if depth != 0:
        raise OrreryError(f"{place}: its brackets do not pair up; close each, or quote the value")
    return [value.strip() for value in values]


def _expand(value: str, option: str, key: str) -> list[str]:
    match = re.fullmatch(r"([0-9]{1,18})\.\.([0-9]{1,18})", value)
    if match and not 0 <= int(match[2]) - int(match[1]) < MOST_POINTS:
        raise OrreryError(f"{option} {key}: the range {value} falls, or has over {MOST_POINTS:,} values; write it "
                          "like 1..8")
    return [str(number) for number in range(int(match[1]), int(match[2]) + 1)] if match else [value]


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value
