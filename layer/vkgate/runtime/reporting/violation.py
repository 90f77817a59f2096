"""One report."""

from vkgate.runtime.reporting.problem import Rule
from vkgate.runtime.reporting.record import Record


class Violation:
    """A problem, with the place in the program that it concerns."""

    def __init__(self, rule: Rule, function: str, location: str, message: str, objects: list[Record]) -> None:
        self.rule = rule
        self.function = function
        self.location = location
        self.message = message
        self.objects = objects
        self.pid = 0  # of the process that erred, if that is another
        self.extra: dict[str, object] = {}

    def __str__(self) -> str:
        text = " ".join(part for part in (f"{self.function}():", self.location, self.message) if part)
        return text if text.endswith(".") else f"{text}."
