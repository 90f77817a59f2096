"""What a run's logs say of the modes that stand in for a driver, and of the strict answers that were given."""

from vkgate.gate.logs.coverage import listed
from vkgate.log.reader import Record

_MOST_KEPT = 20
_MOST_NAMED = 3


class StrictAnswers:
    def __init__(self) -> None:
        self._modes: dict[str, dict[str, None]] = {}  # by message: the programs that logged it
        self._given: dict[str, dict[str, None]] = {}

    def take(self, notice: Record, program: str) -> bool:
        """False for a notice of anything else. Every process has these, so they would crowd the others out."""
        if notice.keys().isdisjoint(("strict_answer", "strict_driver", "emulated_semaphores")):
            return False
        kept, message = self._given if "strict_answer" in notice else self._modes, notice.get("message") or ""
        if message in kept or len(kept) < _MOST_KEPT:
            if len(programs := kept.setdefault(message, {})) <= _MOST_NAMED:
                programs[program] = None
        return True

    def notes(self, has_failed: bool) -> list[str]:
        """A program may go wrong over an answer and break no rule, so a failure lists them all."""
        notes = [f"{message[:1].upper()}{message[1:]}." for message in self._modes]
        for message, programs in self._given.items() if has_failed else ():
            notes.append(f"Strict answer given to {listed(programs)}: {message}.")
        return notes
