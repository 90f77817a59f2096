"""Finds the likely reason why no process of a run loaded the layer."""

import os

from vkgate.deploy import SetupError, loader_settings, trial
from vkgate.log.text import base_name

HEADLINE = "the layer never loaded"


def explain(saw_loader: bool, without_variables: str) -> str:
    """`without_variables` is a program that was seen without the run's variables."""
    try:
        trial.loader()
        trial.driver()
    except SetupError as error:
        return f"{HEADLINE}, probably as there is no working Vulkan driver: {error}"
    try:
        trial.layer(is_gate=True)
        loader_settings.check(os.environ)
    except SetupError as error:
        return f"{HEADLINE}, probably as the loader is kept from it: {'; '.join(error.args)}"
    if without_variables:
        cause = (
            f"the environment was overridden: {base_name(without_variables)} ran without vkgate's variables"
        )
    elif saw_loader:
        cause = "no Vulkan call created an instance, though a program had the Vulkan loader open"
    else:
        cause = "the command made no Vulkan call"
    return (
        f"{HEADLINE}, probably as {cause}. The driver and the layer work in a test program, so check that the "
        "command runs Vulkan tests, and passes its environment on to them"
    )
