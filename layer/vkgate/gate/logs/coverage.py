"""What a run's logs say of how much was checked, and of what was not."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from vkgate.gate.logs.sharing import Participant
from vkgate.log.reader import Record

_MOST_LISTED = 20
_MOST_PROGRAMS_NAMED = 3


def listed(programs: Iterable[str]) -> str:
    names = list(programs)
    return ", ".join(names[:_MOST_PROGRAMS_NAMED]) + " and others" * (len(names) > _MOST_PROGRAMS_NAMED)


@dataclass
class HandOvers:
    are_counted: bool = False  # older versions did not count them
    judged: int = 0
    unjudged: Counter[str] = field(default_factory=Counter)  # by reason

    def add(self, logged: Record, earlier: Record) -> None:
        """Both are running totals of one process."""
        self.are_counted = True
        self.judged += (logged.get("judged") or 0) - (earlier.get("judged") or 0)
        changes: Counter[str] = Counter(logged.get("unjudged"))
        changes.subtract(earlier.get("unjudged"))  # two threads may have logged theirs out of order
        for reason, count in changes.items():
            is_kept = reason in self.unjudged or len(self.unjudged) < _MOST_LISTED
            self.unjudged[reason if is_kept else "the log says"] += count

    def as_logged(self) -> Record:
        return {"judged": self.judged, "unjudged": dict(self.unjudged)}

    @property
    def lines(self) -> list[str]:
        """The total, then each reason."""
        total = f"judged {self.judged} of {self.judged + self.unjudged.total()} hand-overs"
        reasons = [f"{count} not judged, as {reason}" for reason, count in self.unjudged.most_common()]
        return [total, *reasons] if self.are_counted else []


class Unfinished:
    """The processes that left no summary, and so were spared the checks at exit."""

    _WORDS = (
        "was killed, or ended by exec or _exit, so what it leaked may be missed",
        "was still running at the verdict, so what it did from then on is not judged",
    )

    def __init__(self) -> None:
        self._first: dict[tuple[str, bool], Participant] = {}
        self._counts: Counter[tuple[str, bool]] = Counter()

    def add(self, who: Participant, is_running: bool) -> None:
        key = who.name, is_running
        if key not in self._first and len(self._first) >= _MOST_LISTED:
            key, who = ("", is_running), who._replace(name="another program")
        self._first.setdefault(key, who)
        self._counts[key] += 1

    @property
    def notes(self) -> list[str]:
        return [
            f"{who}{and_more(self._counts[key])}{f' of {who.log}' if who.log else ''} {self._WORDS[key[1]]}."
            for key, who in self._first.items()
        ]


def and_more(count: int) -> str:
    """After the first of `count`."""
    return f" and {count - 1:,} more" if count > 1 else ""


class ChecksTurnedOff:
    """By the user's settings. They are kept apart from other notices, which must not crowd them out."""

    def __init__(self) -> None:
        self._programs: dict[str, dict[str, None]] = {}  # by message

    def take(self, notice: Record, program: str) -> bool:
        """False for a notice of anything else."""
        if not notice.get("turned_off"):
            return False
        message = notice.get("message") or ""
        if message not in self._programs and len(self._programs) >= _MOST_LISTED:
            message = "more settings turn checks off; see the log's notices"
        if len(programs := self._programs.setdefault(message, {})) <= _MOST_PROGRAMS_NAMED:
            programs[program] = None
        return True

    @property
    def notes(self) -> list[str]:
        return [f"In {listed(programs)}, {message}." for message, programs in self._programs.items()]
