"""The layer's settings: names, defaults and parsing. The manifest and the gate use this table too."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from vkgate.log.id_patterns import IdPatterns

Given: TypeAlias = Iterable[tuple[str, str, str]]  # source, name, value

ACTIONS = ("report", "skip", "abort", "break")
SANDBOX_MODES = ("auto", "on", "off")
STRICT_ANSWERS = ("dedicated", "sizes", "pitches", "memory_types", "host_pointers", "sync_fd", "slow_work")
_BOOLEANS = {"1": True, "true": True, "on": True, "yes": True}
_BOOLEANS |= {"0": False, "false": False, "off": False, "no": False}
_MEANINGS_OF_ZERO = {
    "duplicate_message_limit": "no limit",
    "handle_record_limit": "no limit",
    "fail_imports": "none",
}

# name: (type in a layer manifest, default, description)
SETTINGS: dict[str, tuple[str, object, str]] = {
    "log": ("SAVE_FILE", "", "JSON Lines file that records are appended to."),
    "action": ("ENUM", "report", "What to do with a call that has an error."),
    "stop_on": ("STRING", "error", "The least severity that abort and break act on: error or warning."),
    "message_id_filter": ("LIST", [], "Ids that are never reported; leading words may be left out."),
    "duplicate_message_limit": ("INT", 10, "Reports per id and call site; 0 means no limit."),
    "handle_record_limit": ("INT", 0, "Exports and imports logged for each process; 0 means no limit."),
    "fd_quarantine": ("BOOL", True, "Hold an imported descriptor's number, to see a later close."),
    "sandbox": (
        "STRING",
        "auto",
        "Whether to avoid calls that a seccomp filter may forbid: auto, on or off.",
    ),
    "command_lines": ("BOOL", True, "Log the start of each process's command line."),
    "strict_driver": ("BOOL", False, "Give the most demanding answers that real GPUs give."),
    "strict_except": ("LIST", [], f"Strict answers to leave out: {', '.join(STRICT_ANSWERS)}."),
    "fail_imports": ("INT", 0, "Fail every Nth import of a process; 0 means none."),
    "emulate_semaphores": ("BOOL", False, "Share semaphores by opaque descriptors on a driver that cannot."),
}


def variable(name: str) -> str:
    return f"VKGATE_{name.upper()}"


def from_variables(read: Callable[[str], str | None]) -> list[tuple[str, str, str]]:
    return [(variable(name), name, value) for name in SETTINGS if (value := read(variable(name)))]


class Settings:
    def __init__(self) -> None:
        self.log = ""
        self.sources: dict[str, str] = {}  # by name, of those that `apply` has set
        self.action = "report"
        self.stop_on = "error"
        self.message_id_filter = IdPatterns()
        self.duplicate_message_limit = 10
        self.handle_record_limit = 0
        self.fd_quarantine = True
        self.sandbox = "auto"
        self.command_lines = True
        self.strict_driver = False
        self.strict_except: frozenset[str] = frozenset()
        self.fail_imports = 0
        self.emulate_semaphores = False

    def set(self, name: str, text: str) -> None:
        """Raises ValueError, saying what is allowed, for an unknown name or a bad value."""
        word = text.strip().lower()
        if name == "log":
            self.log = text
        elif name == "action":
            if word not in ACTIONS:
                raise ValueError(f"action is {text!r}; use one of {', '.join(ACTIONS)}")
            self.action = word
        elif name == "stop_on":
            if word not in ("error", "warning"):
                raise ValueError(f"stop_on is {text!r}; use error or warning")
            self.stop_on = word
        elif name == "message_id_filter":
            self.message_id_filter = IdPatterns(text.replace(",", " ").replace(";", " ").split())
        elif name in _MEANINGS_OF_ZERO:
            if not (word.isascii() and word.isdigit() and len(word) < 19):
                raise ValueError(f"{name} is {text!r}; use a count, or 0 for {_MEANINGS_OF_ZERO[name]}")
            setattr(self, name, int(word))
        elif name in ("fd_quarantine", "command_lines", "strict_driver", "emulate_semaphores"):
            if word not in _BOOLEANS:
                raise ValueError(f"{name} is {text!r}; use true or false")
            setattr(self, name, _BOOLEANS[word])
        elif name == "strict_except":
            kinds = frozenset(word.replace(",", " ").replace(";", " ").split())
            if unknown := kinds.difference(STRICT_ANSWERS):
                raise ValueError(
                    f"strict_except has {min(unknown)!r}; use any of {', '.join(STRICT_ANSWERS)}"
                )
            self.strict_except = kinds
        elif name == "sandbox":
            mode = {True: "on", False: "off"}[_BOOLEANS[word]] if word in _BOOLEANS else word
            if mode not in SANDBOX_MODES:
                raise ValueError(f"sandbox is {text!r}; use one of {', '.join(SANDBOX_MODES)}")
            self.sandbox = mode
        else:
            raise ValueError(f"{name!r} is not a setting; there are {', '.join(SETTINGS)}")

    def apply(self, given: Given) -> list[str]:
        """Sets each in turn, and returns a complaint for each that had to be left out."""
        complaints = []
        for source, name, value in given:
            try:
                self.set(name, value)
                self.sources[name] = source
            except ValueError as error:
                complaints.append(f"{source}: {error}")
        return complaints

    def checks_turned_off(self) -> dict[str, str]:
        """By setting: what it leaves unchecked."""
        effects = {}
        if self.message_id_filter:
            effects["message_id_filter"] = f"hides {', '.join(sorted(self.message_id_filter))[:1000]}"
        if not self.fd_quarantine:
            effects["fd_quarantine"] = "is off, so a close after an import is not looked for"
        if self.sandbox == "on":
            effects["sandbox"] = "is on, so descriptors and other processes are not followed"
        if self.strict_driver and self.strict_except:
            effects["strict_except"] = f"leaves out the answers {', '.join(sorted(self.strict_except))}"
        return {name: f"{name} {effect}" for name, effect in effects.items()}
