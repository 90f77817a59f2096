"""Made-up log records, so that most of the gate's tests need no layer."""

import json
from pathlib import Path

NOT_DECLARED = "VUID-VkMemoryGetFdInfoKHR-handleType-00671"
LEAKED = "VKGATE-handle-leaked"
HOSTILE = (
    "</script><img src=x onerror=\"document.title='owned'\">]]>&\x00\x1b[2J\n::error::\u202e\ud800\uffff"
)


def record(type, pid=1, **fields):
    return {"schema": 1, "type": type, "time": 1.0, "pid": pid, **fields}


def start(process="app", pid=1):
    return record("start", pid, version="0", program=f"/opt/{process}", process=process, python="3")


def at(file="app.py", line=1, function="main"):
    return {"file": str(file), "line": line, "function": function}


def native(module, offset=0x1000):
    return {"module": str(module), "offset": offset}


def memory(name=None, handle="0x1f"):
    return {"type": "VkDeviceMemory", "handle": handle, "name": name}


def violation(*stack, id=NOT_DECLARED, **fields):
    defaults = {
        "severity": "error",
        "function": "vkGetMemoryFdKHR",
        "location": "pGetFdInfo->handleType",
        "message": "was not declared",
        "objects": [memory()],
        "spec_url": f"https://example.org/spec#{id}",
        "tid": 1,
        "site": 1,
    }
    return record("violation", id=id, stack=list(stack or [at()]), **defaults | fields)


def leak(*stack, **fields):
    return violation(*stack, id=LEAKED, severity="warning", spec_url=None, **fields)


def handle(operation, payload, pid=1, name=None, **fields):
    defaults = {"kind": "memory", "handle_type": "VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT", "handle": 5}
    fields = {"function": "vkGetMemoryFdKHR", "tid": 1} | defaults | fields
    return record("handle", pid, operation=operation, payload=payload, object=memory(name), **fields)


def summary(*repeats, pid=1, calls=7):
    return record("summary", pid, instances=1, devices=1, calls=calls, repeats=list(repeats))


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def write(name, *records):
    Path(name).write_text(lines(*records))
    return name


def log(*records, name="log.jsonl"):
    """The log of one whole process."""
    return write(name, start(), *records, summary())
