"""Finds misspelt ids and variables, which would otherwise do nothing and say nothing."""

import difflib
import os
from collections.abc import Collection, Iterable

from vkgate.gate.config.policy import Config
from vkgate.log import catalogue
from vkgate.log.id_patterns import id_matches
from vkgate.log.settings import SETTINGS, Settings, variable

PLUGINS = "VKGATE_PLUGINS"
_SET_BY_A_RUN = (
    *("SECCOMP_FILTERS", "RUN", "RUN_LOG", "FAULTS", "KHRONOS", "LIBRARY", "IMPLICIT", "NOT_IMPLICIT"),
    *("QUIET", "INTERPOSER", "CTEST_CAN_SKIP", "TEMPORARY_LOG"),
)
_VARIABLES = (*map(variable, SETTINGS), PLUGINS, *(f"VKGATE_{name}" for name in _SET_BY_A_RUN))
# Options of the gate that one might take for settings of the layer.
_OPTIONS = ("all", "gl", "cuda", "fail_on", "baseline", "config", "timeout", "verbose")
_MOST_CHECKED = 100
_LONGEST = 200


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.75) -> str:
    """Empty if none is near. Case makes no difference."""
    by_lower = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower()[:_LONGEST], by_lower, 1, cutoff)
    return by_lower[matches[0]] if matches else ""


def misspelt_variables() -> list[str]:
    found = []
    for name in os.environ:
        if name.upper().startswith("VKGATE_") and name not in _VARIABLES:
            word = name.upper().removeprefix("VKGATE_")
            if word.lower() in _OPTIONS:
                found.append(f"{name} is not a setting; did you mean --{word.lower().replace('_', '-')}?")
            elif meant := nearest(word, (known.removeprefix("VKGATE_") for known in _VARIABLES)):
                found.append(f"{name} is not a setting; did you mean VKGATE_{meant}?")
    return found


def nearest_id(pattern: str, ids: Collection[str]) -> str:
    """A pattern may leave out an id's first words, so it is compared with endings of its own length."""
    words = pattern.replace("_", "-").count("-") + 1
    by_ending = {"-".join(rule.split("-")[-words:]): rule for rule in ids}
    swaps = (pattern[:n] + pattern[n + 1] + pattern[n] + pattern[n + 2 :] for n in range(len(pattern) - 1))
    swapped = filter(by_ending.__contains__, swaps if len(pattern) <= _LONGEST else ())
    return by_ending.get(next(swapped, "") or nearest(pattern, by_ending), "")


def misspelt_ids(config: Config, seen: Collection[str], has_other_rules: bool) -> list[str]:
    """With plugins or the Khronos layer, only a pattern that is like one of vkgate's own ids can be judged."""
    patterns = dict(list(_patterns(config).items())[:_MOST_CHECKED])
    ids = {*seen, *(entry.id for entry in catalogue.load())} if patterns else set()
    found = []
    for pattern, origin in patterns.items():
        if pattern in ids or any(id_matches(rule, pattern[:_LONGEST]) for rule in ids):
            continue
        meant = nearest_id(pattern, ids)
        if not has_other_rules or (meant.startswith("VKGATE-") and not pattern.startswith("VUID-")):
            advice = f"did you mean {meant}?" if meant else "`vkgate rules` lists them."
            found.append(f"{origin}: no rule has the id {pattern[:_LONGEST]}; {advice}")
    return found


def _patterns(config: Config) -> dict[str, str]:
    """Each with where it was given."""
    patterns = dict.fromkeys(config.severities, f"{config.path}, severity")
    patterns |= {suppression.id: suppression.origin for suppression in config.suppressions if suppression.id}
    name = "message_id_filter"
    for origin, text in (
        (f"{config.path}, {name}", config.settings.get(name, "")),
        (variable(name), os.environ.get(variable(name), "")),
    ):
        (settings := Settings()).set(name, text)
        patterns |= dict.fromkeys(sorted(settings.message_id_filter), origin)
    return patterns
