"""Rules that are hard to screen. A test adds them to a copy of the layer. Each narrows itself to some calls."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import sizeof

LIMIT = 256 * sizeof("VkBaseInStructure")


def objection(holds):
    return Problem("a field", "is planted") if holds else None


@rule("VUID-VkMemoryAllocateInfo-allocationSize-99998", severity="warning")
def size_is_not_odd(call: calls.AllocateMemory):
    """C can follow this."""
    return objection(call.created.size & 1)


@rule("VUID-VkMemoryAllocateInfo-allocationSize-99999", severity="warning")
def size_is_spelt_briefly(call: calls.AllocateMemory):
    """C cannot follow this."""
    return objection(call.created.type_index and str(call.created.size)[3:])


@rule("VKGATE-planted-no-chain", severity="warning")
def no_chain(call: calls.AllocateMemory):
    """It asks whether there is a chain."""
    return objection(call.info.allocationSize == 8192 and not call.info.pNext)


@rule("VKGATE-planted-chain-order", severity="warning")
def chain_order(call: calls.AllocateMemory):
    """It asks what comes first."""
    return objection(len(call.chain) > 1 and next(iter(call.chain)) == "VkMemoryPriorityAllocateInfoEXT")


@rule("VKGATE-planted-name", severity="warning")
def named_memory(call: calls.BindBufferMemory | calls.MapMemory):
    """It reads what a later step has written."""
    return objection(call.memory.name)


@rule("VKGATE-planted-dedicated-name", severity="warning")
def named_dedication(call: calls.UnmapMemory | calls.FreeMemory):
    """It reads that of an object which the call does not name."""
    return objection(call.memory and call.memory.dedicated and call.memory.dedicated.name)


@rule("VKGATE-planted-negative", severity="warning")
def negative_format(call: calls.CreateImage):
    """It makes a signed comparison."""
    return objection(call.info.format < 0)


@rule("VKGATE-planted-caught", severity="warning")
def caught(call: calls.CreateImage):
    """It catches what an operator that is not modelled might raise."""
    try:
        return objection(call.info.extent.width == 16 and call.info.flags * 2)
    except Exception:
        return None


@rule("VKGATE-planted-size-of", severity="warning")
def size_of(call: calls.CreateBuffer):
    """It uses a number that only cffi knows."""
    return objection(call.info.size == 256 and call.info.size < LIMIT)
