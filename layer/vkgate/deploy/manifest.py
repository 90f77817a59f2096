"""Completes the layer's manifest with its library's path and its settings, as vkconfig reads them."""

from __future__ import annotations

import json
from pathlib import Path

from vkgate.settings import ACTIONS, SETTINGS, variable

NAME = "VkLayer_vkgate.json"
GENERATED = Path(__file__).parent.parent / "generated"
_ACTION_DESCRIPTIONS = {
    "report": "Report it and pass it on.",
    "skip": "Report it and keep it from the driver.",
    "abort": "Report it and abort the program.",
    "break": "Report it and stop in the debugger.",
}


def _setting(name: str) -> dict[str, object]:
    kind, default, description = SETTINGS[name]
    label = name.replace("_", " ").capitalize()
    setting = {"key": name, "env": variable(name), "label": label, "description": description}
    flags = [{"key": a, "label": a.capitalize(), "description": _ACTION_DESCRIPTIONS[a]} for a in ACTIONS]
    return {**setting, "type": kind, "default": default, **({"flags": flags} if kind == "ENUM" else {})}


def text(library: Path) -> str:
    manifest = json.loads((GENERATED / "manifest.json").read_text(encoding="utf-8"))
    manifest["layer"]["library_path"] = str(library)
    manifest["layer"]["features"] = {"settings": [_setting(name) for name in SETTINGS]}
    return json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
