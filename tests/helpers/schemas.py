"""Validates YAML as editors do."""

import json
import re

import jsonschema
import yaml


class Yaml12(yaml.SafeLoader):
    """Editors read YAML 1.2, in which `on` and `3:1` are text and `4e9` is a number. PyYAML reads 1.1."""

    yaml_implicit_resolvers = {}


for tag, pattern in (("null", "~|null|Null|NULL|"), ("bool", "true|True|TRUE|false|False|FALSE"),
                     ("int", "[-+]?[0-9]+"), ("float", r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")):
    Yaml12.add_implicit_resolver(f"tag:yaml.org,2002:{tag}", re.compile(f"^({pattern})$"), None)


def readings(text):
    """As JSON, whose keys are always text."""
    return [json.loads(json.dumps(yaml.load(text, loader))) for loader in (yaml.SafeLoader, Yaml12)]


class Schema:
    def __init__(self, text):
        self.content = json.loads(text)
        self.validator = jsonschema.Draft7Validator(self.content)

    def faults(self, text):
        """For each of the two readings, a line for each fault, which starts with its path."""
        return [[".".join(map(str, fault.absolute_path)) + ": " + fault.message
                 for fault in self.validator.iter_errors(reading)] for reading in readings(text)]

    def accepts(self, text):
        assert self.faults(text) == [[], []], text
