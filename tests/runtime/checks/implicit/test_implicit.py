"""Implicit rules: a valid call is spoilt in one part, then mended, and must then be silent."""

import ctypes
import os
from pathlib import Path

import pytest

from harness import build, compile_c, layers, vk
from harness.instance import Instance, check
from harness.names import OPAQUE_FD, UNREADABLE
from runtime.checks.implicit.valid_calls import CALLS
from runtime.checks.support import DRM_TILING, modifier_list

UNKNOWN_HANDLE = 0xBAD0
UNDEFINED_BIT = 1 << 30
NOT_A_DEVICE = (ctypes.c_uint64 * 8)()
HANDLES = {"VkBuffer", "VkImage", "VkDeviceMemory", "VkSemaphore", "VkFence"}
# Vulkan asks only that these are not null.
OPAQUE_POINTERS = {"pHostPointer", "vkGetMemoryMetalHandlePropertiesEXT.pHandle"}
DESTROYERS = {"vkAllocateMemory": "vkFreeMemory"}
DESTROYERS |= {f"vkCreate{kind}": f"vkDestroy{kind}" for kind in ("Buffer", "Image", "Semaphore", "Fence")}


def new_object(gpu, type_name):
    return getattr(gpu, "allocate" if type_name == "VkDeviceMemory" else type_name[2:].lower())()


def destroyed_object(gpu, type_name):
    handle = new_object(gpu, type_name)
    gpu.free(handle)
    return handle


def object_of_another_kind(gpu, type_name):
    return gpu.image() if type_name == "VkBuffer" else gpu.buffer()


def repeated_link(struct):
    link = next(kept for kept in struct._keep if hasattr(kept, "pNext"))
    twin = type(link).from_buffer_copy(link)
    twin.pNext = link
    return twin


def spoilers(owner, member, rule, optional):
    """Yields a name for each way to break the rule, and a function from (gpu, struct) to the bad value."""
    declarations = vk.REGISTRY["structs"].get(owner, {}).get("members") or vk.REGISTRY["commands"][owner][1]
    type_name, stars, _, length = next(rest for name, *rest in declarations if name == member)
    values = {}
    if rule == "unique":
        yield "twice", lambda _, struct: repeated_link(struct)
    elif rule.endswith("parent"):
        yield "foreign", lambda gpu, _: (list if stars else sum)([new_object(gpu.sibling(), type_name)])
    elif rule == "arraylength":
        values = {"zero": 0}
    elif rule == "sType":
        values = {"wrong": vk.VK_STRUCTURE_TYPE_APPLICATION_INFO}
    elif rule == "pNext":
        values = {"misplaced": vk.VkPhysicalDeviceProtectedMemoryFeatures(), "unreadable": UNREADABLE}
    elif type_name == "VkDevice":
        values = {"null": 0, "unreadable": UNREADABLE, "unknown": ctypes.addressof(NOT_A_DEVICE)}
    elif stars:
        values = {} if optional else {"null": None}
        values |= {} if {member, f"{owner}.{member}"} & OPAQUE_POINTERS else {"unreadable": UNREADABLE}
        values |= {"unknown": [UNKNOWN_HANDLE]} if type_name in HANDLES and length else {}
    elif type_name in HANDLES:
        values = {"unknown": UNKNOWN_HANDLE} | ({} if optional else {"null": 0})
        yield "destroyed", lambda gpu, _: destroyed_object(gpu, type_name)
        yield "other-kind", lambda gpu, _: object_of_another_kind(gpu, type_name)
    else:
        values = {"undefined": UNDEFINED_BIT} | ({} if optional else {"zero": 0})
        values |= {"two-bits": 3} if "FlagBits" in type_name else {}
    for name, value in values.items():
        yield name, lambda *_, value=value: value


def cases():
    for call in CALLS:
        for owner, parts in call.parts.items():
            if owner == "own":
                # An alias has the rules of the core command.
                core = call.command.removesuffix("KHR")
                owner = core if core in vk.REGISTRY["commands"] else call.command
            for part in parts.split():
                member, _, rule = part.rstrip("?").partition(":")
                rule = rule or (member if member in ("sType", "pNext") else "parameter")
                vuid = f"{owner}-{rule}" if rule == "commonparent" else f"{owner}-{member}-{rule}"
                for way, spoil in spoilers(owner, member, rule, part.endswith("?")):
                    target = "pNext" if rule == "unique" else member
                    for driver in call.drivers:
                        name = f"{vuid}-{way}-{call.command}-{driver}"
                        yield pytest.param(call, driver, vuid, owner, target, spoil, id=name)


def find_struct(values, name):
    for value in values:
        if type(value).__name__ == name:
            return value
        if found := find_struct(getattr(value, "_keep", ()), name):
            return found
    return None


@pytest.mark.parametrize(("call", "driver", "vuid", "owner", "member", "spoil"), list(cases()))
def test_one_part_spoilt(make_gpu, call, driver, vuid, owner, member, spoil):
    gpu = make_gpu(driver)
    params = vk.REGISTRY["commands"][call.command][1]
    first = {"VkDevice": gpu.device, "VkQueue": gpu.queues[0], "VkPhysicalDevice": gpu.physical_device}
    function = getattr(gpu.instance.vk if params[0][1] == "VkPhysicalDevice" else gpu.vk, call.command)
    names = [param[0] for param in params]
    arguments = dict(zip(names, [first[params[0][1]], *call.arguments(gpu)], strict=True))

    struct = find_struct(arguments.values(), owner)
    if struct:
        good = getattr(struct, member)
        setattr(struct, member, spoil(gpu, struct))
    spoilt = arguments if struct else arguments | {member: spoil(gpu, None)}
    with gpu.reports(vuid):
        assert function(*spoilt.values()) in (None, vk.VK_ERROR_VALIDATION_FAILED)

    if struct:
        setattr(struct, member, good)
    check(call.command, function(*arguments.values()))
    if "pFd" in arguments:
        gpu.close(arguments["pFd"].value)
    if call.command in DESTROYERS:
        gpu.call(DESTROYERS[call.command], arguments[names[-1]].value, None)


def test_a_device_without_queues_cannot_allocate(make_gpu):
    gpu = make_gpu(queues=0)
    with gpu.reports("vkAllocateMemory-device-queuecount"):
        gpu.allocate()
    gpu.sibling(queues=1).allocate()


def test_a_bad_device_is_never_forwarded(make_gpu):
    gpu = make_gpu(forward=True)
    before = gpu.driver.calls("vkFreeMemory")
    with gpu.reports("vkFreeMemory-device-parameter"):
        gpu.vk.vkFreeMemory(ctypes.addressof(NOT_A_DEVICE), 0, None)
    assert gpu.driver.calls("vkFreeMemory") == before


def test_null_memory_may_be_freed(gpu):
    assert gpu.call("vkFreeMemory", 0, None) is None


@pytest.mark.parametrize("kind", ["Buffer", "Semaphore", "Fence"])
def test_a_physical_device_spoilt_by_a_layer_above(kind):
    """The loader refuses a bad handle from the application, so only a layer can send one."""
    name = "VK_LAYER_TEST_spoiler"
    folder = build.layer_manifest(name, compile_c(Path(__file__).with_name("spoiling_layer.c"), shared=True))
    ours = layers.layer_environment("vkgate")
    search = "VK_LAYER_PATH" if "VK_LAYER_PATH" in ours else "VK_ADD_LAYER_PATH"
    first = {search: folder, "VK_INSTANCE_LAYERS": name}
    instance = Instance(variables={key: f"{value}{os.pathsep}{ours[key]}" for key, value in first.items()})

    command = f"vkGetPhysicalDeviceExternal{kind}Properties"
    info = vk.ctype(f"VkPhysicalDeviceExternal{kind}Info")(handleType=OPAQUE_FD)
    with instance.reports(f"{command}-physicalDevice-parameter"):
        getattr(instance.vk, command)(
            instance.physical_devices[0], info, vk.ctype(f"VkExternal{kind}Properties")()
        )
    instance.destroy()


def test_an_array_is_as_long_as_its_count(fake):
    with fake.reports("vkBindBufferMemory2-pBindInfos-parameter"):
        fake.call("vkBindBufferMemory2", 2**32 - 1, vk.VkBindBufferMemoryInfo())
    modifiers = modifier_list(0)
    modifiers.drmFormatModifierCount = 2**32 - 1
    with fake.reports("VkImageDrmFormatModifierListCreateInfoEXT-pDrmFormatModifiers-parameter"):
        fake.image(modifiers, tiling=DRM_TILING)
