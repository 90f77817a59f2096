"""What the summary says of a run's set-up, under `vkgate run`, `vkgate report` and pytest alike."""

import os

from vkgate.gate.config import Config, spelling
from vkgate.gate.logs.aggregate import Aggregate
from vkgate.log.settings import variable


def on_setup(config: Config, aggregate: Aggregate, is_this_run: bool) -> list[str]:
    """`is_this_run` is false for the logs of earlier runs, whose options and variables are unknown."""
    notes = [f"Configuration: {config.path}"] if config.path else []
    has_other_rules = not is_this_run or bool(config.khronos or config.plugins or os.getenv(spelling.PLUGINS))
    notes += spelling.misspelt_ids(
        config, {violation.id for violation in aggregate.violations}, has_other_rules
    )
    notes += spelling.misspelt_variables() if is_this_run else []
    for note in aggregate.turned_off.notes:
        for name in config.settings if is_this_run else ():
            if not os.getenv(variable(name)):  # the layer knows the file's settings only as variables
                note = note.replace(f"(from {variable(name)})", f"(from {config.path})")
        notes.append(note)
    return notes


def unmet_requirements(config: Config, aggregate: Aggregate) -> list[str]:
    handles = aggregate.handles.total
    return config.require.unmet(
        aggregate.programs, handles.exports, handles.imports, aggregate.hand_overs.judged
    )
