"""Python's values, as the YAML that the program reads."""

import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd


def plain(value: Any, place: str) -> Any:
    """A copy with only the types of JSON. `place` names the value for the caller."""
    if isinstance(value, (np.ndarray, pd.Series, pd.Index)):
        value = value[()] if value.ndim == 0 else list(value.to_numpy() if isinstance(value, pd.Series) else value)
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, np.floating):
        # By its shortest digits: widening a float32 would turn 0.1 into 0.10000000149.
        return float(str(value))
    if isinstance(value, (numbers.Real, Decimal)) and not isinstance(value, np.timedelta64):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}[{key!r}]") for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, (bytes, bytearray)):
        return [plain(item, f"{place}[{number}]") for number, item in enumerate(value)]
    raise TypeError(f"{place} is of type {type(value).__name__}; give text, a number, a path, a list, a dict or None")


def as_yaml(value: Any) -> str:
    """A `plain` value on one line. Text is quoted only where it must be, as a person would write it for --set."""
    if isinstance(value, str) and re.fullmatch(r"[\w./][\w./%+-]*", value) and value.lower() != "null":
        return value
    return json.dumps(value, ensure_ascii=False)
