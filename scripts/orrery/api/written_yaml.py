"""The YAML that the program writes, as Python's values."""

import contextlib
import json
from typing import Any

import yaml


def from_yaml(text: str) -> Any:
    """The program reads each value back as it was, so `1.10`, `010` and `no` stay text."""
    return _value_of(yaml.compose(text, yaml.BaseLoader))


def _value_of(node: Any) -> Any:
    if isinstance(node, yaml.MappingNode):
        return {key.value: _value_of(item) for key, item in node.value}
    if isinstance(node, yaml.SequenceNode):
        return list(map(_value_of, node.value))
    with contextlib.suppress(ValueError):
        if not node.style and json.dumps(value := json.loads(node.value)) == node.value:
            return value
    return node.value
