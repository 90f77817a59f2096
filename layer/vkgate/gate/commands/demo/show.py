"""`vkgate demo`: gates the faulty program, and checks that each of its bugs was caught."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from vkgate.deploy.session import run_folder
from vkgate.gate.status import Status
from vkgate.log.settings import SETTINGS, variable

_PROGRAM = Path(__file__).with_name("program.py")
BUGS = {
    "VUID-VkMemoryGetFdInfoKHR-handleType-00671": "exporting memory that is not exportable",
    "VUID-VkMemoryAllocateInfo-allocationSize-01742": "another process importing it with the wrong size",
    "VKGATE-fd-used-after-import": "closing a descriptor after importing it",
    "VKGATE-contents-discarded": "acquiring an image from the undefined layout, which may leave it black",
    "VKGATE-race": "reading an image that another process may still be drawing",
}


def demo() -> int:
    if os.name == "nt":
        print("vkgate: the demo shares descriptors, so it needs Linux; try `vkgate doctor`", file=sys.stderr)
        return int(Status.NOT_VALIDATED)
    print(f"Running {_PROGRAM} under `vkgate run`.\n", flush=True)
    environment = {name: value for name, value in os.environ.items() if name not in map(variable, SETTINGS)}
    environment[variable("action")] = "skip"  # no driver need survive these calls
    with run_folder() as folder:  # also keeps a vkgate.yaml in the working directory out of it
        log = folder / "demo.jsonl"
        shutil.copy(_PROGRAM, folder)  # where the gate takes it for the user's own code, and quotes its lines
        (folder / "vkgate.yaml").write_text("wrappers: [{source: demo/gpu.py}]")
        command = [sys.executable, "-m", "vkgate", "run", f"--log={log}", "--", sys.executable, _PROGRAM.name]
        status = subprocess.run(command, env=environment, cwd=folder, check=False).returncode
        lines = log.read_bytes().splitlines() if log.exists() else []
    caught = {json.loads(line).get("id") for line in lines}
    print()
    for rule_id, bug in BUGS.items():
        print(f"{'caught' if rule_id in caught else 'MISSED'}: {bug} ({rule_id})")
    if status == Status.VIOLATIONS and caught >= BUGS.keys():
        print("The gate exited 1, which fails a CI job. The Khronos layer reports only the first of these.")
        return 0
    print(f"The gate exited {status}, and the demo did not go as it should. Run `vkgate doctor`.")
    return int(Status.NOT_VALIDATED)
