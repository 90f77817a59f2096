"""Puts the layer where the Vulkan loader finds it. Runs outside the application."""


class SetupError(Exception):
    """The layer cannot be made ready. The message names the fix."""
