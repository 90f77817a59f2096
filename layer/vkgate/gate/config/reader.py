"""Reads vkgate.yaml from YAML's node tree, which has line numbers and leaves `00671` a string."""

import gc
from collections.abc import Collection
from pathlib import Path

import yaml

from vkgate.deploy.interposer import APIS
from vkgate.gate.config.policy import SEVERITIES, CodePattern, Config, Requirements, Suppression, modes_of_all
from vkgate.gate.config.spelling import nearest
from vkgate.gate.files import UsageError, read_text
from vkgate.log.settings import SETTINGS, STRICT_ANSWERS, Settings

_KEYS = (
    *("all", "fail_on", "baseline", "khronos", "plugins", "settings", "severity", "suppressions", "wrappers"),
    *("libraries", "fail_on_libraries", "require", "unvalidated", "strict_driver", "fail_imports"),
    "emulate_semaphores",
    *APIS,
)
_CODE_KEYS = ("module", "source", "function")
_REQUIRE_KEYS = ("programs", "exports", "imports", "hand_overs")
_SUPPRESSION_KEYS = ("id", "command", *_CODE_KEYS, "reason")
# Where a key belongs, for one that is spelt well and indented wrongly.
_HOMES = {
    "at the top level, with no indentation": _KEYS,
    "under `require:`, indented": _REQUIRE_KEYS,
    "under `settings:`, indented": tuple(SETTINGS),
    "under `strict_driver:`, indented": STRICT_ANSWERS,
    "in an item of `suppressions:`, indented like its other keys": _SUPPRESSION_KEYS,
}
_LARGE = 32 << 10  # characters
_DEEPEST = 100
_SYNTAX_HINTS = {
    "alias": "; put a pattern that starts with * in quotes",
    "'\\t'": "; indent with spaces, not tabs",
    "mapping values": "; check the indentation, and put text that has a colon in quotes",
    "'`'": "; leave out Markdown's backticks",
    "escape": "; write paths with /",
}


def read(path: Path) -> Config:
    source = read_text(path, "configuration file", 1)
    # YAML refuses tabs even where they mean nothing, and the no-break spaces of text copied from a page.
    source = "\n".join(line.rstrip(" \t") for line in source.replace("\xa0", " ").split("\n"))
    try:
        root = _compose(source)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = ", ".join(filter(None, (error.context, error.problem)))
        hint = next((hint for sign, hint in _SYNTAX_HINTS.items() if sign in problem), "")
        raise UsageError(f"{path}:{line}: {problem}{hint}") from None
    except yaml.reader.ReaderError as error:
        line = source.count("\n", 0, source.find(chr(error.character))) + 1
        raise UsageError(f"{path}:{line}: YAML does not allow character U+{error.character:04X}") from None
    except RecursionError:
        raise UsageError(f"{path}: the file is nested too deeply") from None
    return _Reader(path).config(root)


def _compose(source: str) -> yaml.Node | None:
    """PyYAML's own parser has the clearer errors, and libyaml's is ten times as fast."""
    loader = getattr(yaml, "CSafeLoader", None) if len(source) > _LARGE else None
    depth = 0
    for event in yaml.parse(source, loader) if loader else ():  # deep nesting would overflow its C stack
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _DEEPEST:
            raise RecursionError
    was_collecting = gc.isenabled()
    gc.disable()  # or it takes most of the time, going through the nodes again and again
    try:
        root: yaml.Node | None = yaml.compose(source, loader or yaml.SafeLoader)
    finally:
        if was_collecting:
            gc.enable()
    return root


def _hint(key: str, keys: Collection[str]) -> str:
    homes = {name: home for home, names in reversed(_HOMES.items()) for name in names if name not in keys}
    if key in homes:
        return f" here; it belongs {homes[key]}."
    meant = nearest(key, [*keys, *homes], 0.85) or nearest(key, keys, 0.5)
    if meant in homes:
        return f"; did you mean {meant!r}, {homes[meant]}?"
    return f"; did you mean {meant!r}?" if meant else "."


def _is_empty(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and node.tag.endswith(":null")


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path

    def config(self, root: yaml.Node | None) -> Config:
        config = Config(self.path)
        top = self.mapping(root, "the file", _KEYS)
        is_all = "all" in top and self.boolean(top["all"], "all")
        modes = modes_of_all() if is_all else []
        config.fail_on = "warning" if is_all else "error"
        config.settings = {mode: "true" for mode in modes if mode in SETTINGS}
        if node := top.get("fail_on"):
            config.fail_on = self.choice(node, "fail_on", SEVERITIES)
        if node := top.get("baseline"):
            config.baseline = self.file(node, "baseline")
        if node := top.get("khronos"):
            config.khronos = self.boolean(node, "khronos")
        if node := top.get("fail_on_libraries"):
            config.fail_on_libraries = self.boolean(node, "fail_on_libraries")
        config.apis = {api for api in APIS if (self.boolean(top[api], api) if api in top else api in modes)}
        config.plugins = [self.file(node, "a plugin") for node in self.items(top.get("plugins"), "plugins")]
        for name, node in self.mapping(top.get("settings"), "settings", SETTINGS).items():
            if name == "log":
                config.log = self.file(node, name)
            else:
                config.settings[name] = self.setting(name, node)
        for name in ("fail_imports", "emulate_semaphores"):
            if node := top.get(name):
                config.settings[name] = self.setting(name, node)
        if node := top.get("strict_driver"):
            config.settings |= self.strict_settings(node)
        for pattern, node in self.mapping(top.get("severity"), "severity").items():
            config.severities[pattern] = self.choice(node, f"the severity of {pattern}", SEVERITIES)
        config.suppressions = list(map(self.suppression, self.items(top.get("suppressions"), "suppressions")))
        config.wrappers = [
            self.code(node, "a wrapper") for node in self.items(top.get("wrappers"), "wrappers")
        ]
        config.libraries = [self.code(n, "a library") for n in self.items(top.get("libraries"), "libraries")]
        config.require = self.requirements(top.get("require"))
        config.unvalidated = self.programs(top.get("unvalidated"), "unvalidated")
        return config

    def strict_settings(self, node: yaml.Node) -> dict[str, str]:
        """A switch, or a mapping that turns the mode on and says how."""
        if not isinstance(node, yaml.MappingNode):
            return {"strict_driver": str(self.boolean(node, "strict_driver"))}
        fields = self.mapping(node, "strict_driver", (*STRICT_ANSWERS, "fail_imports"))
        settings = {"strict_driver": "true"}
        if period := fields.pop("fail_imports", None):
            settings["fail_imports"] = self.setting("fail_imports", period)
        if left_out := [kind for kind, value in fields.items() if not self.boolean(value, kind)]:
            settings["strict_except"] = ",".join(left_out)
        return settings

    def requirements(self, node: yaml.Node | None) -> Requirements:
        fields = self.mapping(node, "require", _REQUIRE_KEYS)
        programs = self.programs(fields.pop("programs", None), "programs")
        return Requirements(programs, **{name: self.count(value, name) for name, value in fields.items()})

    def programs(self, node: yaml.Node | None, what: str) -> list[str]:
        return [self.text(item, "a program") for item in self.items(node, what)]

    def setting(self, name: str, node: yaml.Node) -> str:
        if SETTINGS[name][0] == "LIST" and isinstance(node, yaml.SequenceNode):
            value = ",".join(self.text(item, name) for item in node.value)
        else:
            value = self.text(node, name)
        try:
            Settings().set(name, value)
        except ValueError as error:
            raise self.error(node, str(error)) from None
        return value

    def suppression(self, node: yaml.Node) -> Suppression:
        fields = self.texts(node, "a suppression", _SUPPRESSION_KEYS)
        if "reason" not in fields:
            raise self.error(node, "a suppression needs a reason")
        if len(fields) == 1:
            raise self.error(node, "a suppression needs an id, command, module, source or function")
        code = {key: fields.pop(key) for key in _CODE_KEYS if key in fields}
        return Suppression(self.place(node), code=CodePattern(**code) if code else None, **fields)

    def code(self, node: yaml.Node, what: str) -> CodePattern:
        fields = self.texts(node, what, _CODE_KEYS)
        if not fields:
            raise self.error(node, f"{what} needs a module, source or function")
        return CodePattern(**fields)

    def mapping(self, node: yaml.Node | None, what: str, keys: Collection[str] = ()) -> dict[str, yaml.Node]:
        if node is None or _is_empty(node):
            return {}
        if not isinstance(node, yaml.MappingNode):
            raise self.error(node, f"{what} must be made of `key: value` lines")
        found: dict[str, yaml.Node] = {}
        for key_node, value in node.value:
            key = self.text(key_node, "a key")
            if keys and key not in keys:
                advice = f"{_hint(key, keys)} The keys are {', '.join(keys)}"
                raise self.error(key_node, f"unknown key {key[:200]!r}{advice}")
            if key in found:
                raise self.error(key_node, f"{key!r} is given twice")
            found[key] = value
        return found

    def items(self, node: yaml.Node | None, what: str) -> list[yaml.Node]:
        if node is None or _is_empty(node):
            return []
        if not isinstance(node, yaml.SequenceNode):
            raise self.error(node, f"{what} must be a list: start each item with `- `")
        return list(node.value)

    def texts(self, node: yaml.Node, what: str, keys: Collection[str]) -> dict[str, str]:
        return {key: self.text(value, key) for key, value in self.mapping(node, what, keys).items()}

    def text(self, node: yaml.Node, what: str) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise self.error(node, f"{what} must be a single value")
        value: str = node.value.strip()
        if _is_empty(node) or not value:
            raise self.error(node, f"{what} is empty")
        if "\0" in value:
            raise self.error(node, f"{what} has a NUL character")
        return value

    def choice(self, node: yaml.Node, what: str, choices: tuple[str, ...]) -> str:
        word = self.text(node, what).lower()
        if word not in choices:
            raise self.error(node, f"{what} is {word!r}; use {choices[0]} or {choices[1]}")
        return word

    def boolean(self, node: yaml.Node, what: str) -> bool:
        words = ("true", "false", "yes", "no", "on", "off")
        return self.choice(node, what, words) in words[::2]

    def count(self, node: yaml.Node, what: str) -> int:
        word = self.text(node, what)
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.error(node, f"{what} is {word!r}; use a count")
        return int(word)

    def file(self, node: yaml.Node, what: str) -> Path:
        return self.path.parent / self.text(node, what)

    def place(self, node: yaml.Node) -> str:
        return f"{self.path}:{node.start_mark.line + 1}"

    def error(self, node: yaml.Node, message: str) -> UsageError:
        return UsageError(f"{self.place(node)}: {message}")
