"""`orrery.plan`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..locate import find_program
from ..program import launched
from ..values import as_yaml, plain
from .call import GivenScenario, execute, expecting, scratch_folder, warn
from .options import FilePath, Launcher, Scenario, Settings, as_dict, launcher_text, option_words, setting_words

#: Or a distribution, as in a scenario.
Tokens = int | str | Mapping[str, Any] | list[int] | tuple[int, int]


@dataclass(frozen=True, eq=False)
class Plan:
    """What `plan` found."""

    #: A row for each layout, the best first, as in plans.csv.
    table: pd.DataFrame = field(repr=False)
    #: The scenario of the first, for `run` or `sweep`.
    best: dict[str, Any]
    #: Its arguments for Megatron-LM, one option a line. None for serving, or a schedule that Megatron-LM lacks.
    megatron: str | None = field(repr=False)


def plan(scenario: Scenario | None = None, *, job: str | None = None, machine: str | None = None,
         gpu: str | None = None, gpus: int | None = None, model: FilePath | Mapping[str, Any] | None = None,
         precision: str | None = None, software: FilePath | None = None, settings: Settings | None = None,
         global_batch: int | None = None, sequence: int | None = None, tokens: float | str | None = None,
         headroom: float | str | None = None, input_tokens: Tokens | None = None, output_tokens: Tokens | None = None,
         first_token: str | None = None, each_token: str | None = None, attainment: float | str | None = None,
         rate: float | str | None = None,
         pin: Mapping[str, Any] | None = None, backend: str | None = None, finalists: int | None = None,
         exhaustive: bool = False, jobs: int | None = None, ranks: int = 1, launcher: Launcher | None = None,
         output: FilePath | None = None, progress: bool = True) -> Plan:
    """Searches the layouts of a training or serving job for the best.

    The question is a scenario, as for `run`, or keywords, or both. The keywords are the options of `orrery plan`.

    pin: The only values that keys of the job may take: `{"tensor-parallel": [4, 8], "zero": 1}`.
    ranks, launcher: As for `run`. Each rank is a worker, in place of `jobs`.
    output: The plan's folder, from which a search that was stopped goes on. Without it, nothing stays on disk.

    Raises OrreryError with the program's message, which says why if no layout fits.
    """
    # Only plans need PyYAML, so the study tools work without it.
    from .written_yaml import from_yaml

    # These stand for keys of a scenario, so the program reads them as YAML.
    keys = {"model": model, "precision": precision, "software": software, "global_batch": global_batch,
            "sequence": sequence, "tokens": tokens, "headroom": headroom, "input_tokens": input_tokens,
            "output_tokens": output_tokens, "first_token": first_token, "each_token": each_token,
            "attainment": attainment, "rate": rate}
    options = {"job": job, "machine": machine, "gpu": gpu, "gpus": gpus, "backend": backend, "finalists": finalists,
               "exhaustive": exhaustive, "jobs": jobs,
               **{name: as_yaml(plain(value, name)) for name, value in keys.items() if value is not None}}
    command = [*launched(find_program(), launcher_text(ranks, launcher)), "plan", *option_words(options),
               *setting_words(settings), *_pin_words(pin)]
    with scratch_folder(bool(launcher)) as scratch:
        folder = scratch / "plan" if output is None else Path(output)
        with expecting(folder / "best.yml"):
            warnings = execute([*command, f"--output={folder}"], GivenScenario(scenario, scratch), scratch, progress)
        arguments = folder / "megatron.txt"
        found = Plan(pd.read_csv(folder / "plans.csv"), from_yaml((folder / "best.yml").read_text("utf-8")),
                     arguments.read_text("utf-8") if arguments.exists() else None)
    warn(re.sub(re.escape(str(scratch / "plan/best.yml")) + "(:[0-9]+)?", "the best scenario", text)
         for text in warnings)
    return found


def _pin_words(pin: Mapping[str, Any] | None) -> list[str]:
    pins = plain(as_dict(pin, "pin", "{'tensor-parallel': [4, 8]}"), "pin")
    return [f"--pin={key}=" + ",".join(map(as_yaml, values if isinstance(values, list) else [values]))
            for key, values in pins.items()]
