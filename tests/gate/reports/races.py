"""The log of a race between a producer with two queues and a consumer."""

from pathlib import Path

from gate.records import at, record, start, violation, write

MESSAGE = (
    "reads what process 1 (producer) in vkCmdClearColorImage at gpu.py:3 wrote; "
    "wait for the signal of process 1 (producer) in vkQueueSubmit at gpu.py:3"
)


def moment(action, function, pid, site, **fields):
    name = {1: "producer", 2: "consumer"}[pid]
    usual = {"process": name, "place": "gpu.py:3", "layouts": [], "named": False}
    return {"action": action, "function": function, "pid": pid, "site": site} | usual | fields


HISTORY = [
    moment("export", "vkGetMemoryFdKHR", 1, 1),
    moment("signal", "vkQueueSubmit", 1, 3, queue="queue 1", link="a"),
    moment("wait", "vkWaitForFences", 1, 1, link="a"),
    moment("wait", "vkQueueSubmit", 2, 1, queue="queue 0", link="b"),
    moment("signal", "vkQueueSubmit", 1, 3, queue="queue 0", link="b"),
    moment("write", "vkCmdClearColorImage", 1, 2, queue="queue 0", racing=True, named=True),
    moment("signal", "vkQueueSubmit", 1, 3, queue="queue 0", link="c", named=True),
    moment("read", "vkCmdCopyImage", 2, 2, queue="queue 0", racing=True, layouts=["VK_IMAGE_LAYOUT_GENERAL"]),
]


def race_log(history=HISTORY):
    """Every call goes through one wrapper, so all places have the same label."""
    Path("vkgate.yaml").write_text("wrappers: [{source: gpu.py}]")
    Path("producer.py").write_text("share()\nclear(frame)\nsubmit()\n")
    Path("consumer.py").write_text("submit()\ncopy(frame)\n")
    wrapper = at("gpu.py", 3, "call")
    sites = [
        record("site", pid, site=line, stack=[wrapper, at(f"{name}.py", line)])
        for pid, name in ((1, "producer"), (2, "consumer"))
        for line in (1, 2, 3)
    ]
    fields = {"function": "vkCmdCopyImage", "location": "srcImage", "message": MESSAGE, "spec_url": None}
    race = violation(wrapper, at("consumer.py", 2), id="VKGATE-race", pid=2, story=history, **fields)
    return write("log.jsonl", start("producer", 1), start("consumer", 2), *sites, race)
