"""Brings the layer up, once, in its private interpreter."""

from __future__ import annotations

import gc
import sys

from vkgate.rules.base import apply_preconditions

_MODULES = (
    "generated.families",
    "intercept.lifecycle",
    "rules.allocation",
    "rules.buffer_binding",
    "rules.dedicated",
    "rules.external_memory",
    "rules.external_sync",
    "rules.host_pointers",
    "rules.image_binding",
    "rules.memory_payloads",
    "rules.modifiers",
    "rules.plane_binding",
    "rules.queries",
    "rules.resources",
    "rules.submits",
    "rules.support",
    "rules.sync_payloads",
    "tracking.debug",
    "tracking.memory",
    "tracking.resources",
    "tracking.submits",
    "tracking.sync",
    "generated.entries",  # last, as it binds the steps that the others declare
)

config: list[str] = []  # the entries of layer.conf


def start(entries: list[str]) -> None:
    config[:] = entries
    sys.stdout = sys.stderr  # stdout is the host's, whatever a plugin prints
    for module in _MODULES:
        __import__(f"vkgate.{module}")
    apply_preconditions()
    gc.freeze()
    gc.enable()
