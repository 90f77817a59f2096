"""The births and deaths of instances, devices and the process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vkgate.generated import vk
from vkgate.runtime.checks import dependencies
from vkgate.runtime.entry import limits, setting_sources
from vkgate.runtime.entry.hook import entry, hooks
from vkgate.runtime.entry.screen import Screen, plain_calls
from vkgate.runtime.objects.calls import InstanceCall
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.dispatchable import owners
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.objects.transfer import watchers
from vkgate.runtime.payloads import ledger_file
from vkgate.runtime.reporting import faults
from vkgate.runtime.reporting.call import AFTER, NO_CHAIN, SKIP, pending
from vkgate.runtime.reporting.delivery import passing_down, report_finding
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.reporting.log_writer import Log, log_at, logs
from vkgate.runtime.reporting.messengers import Messenger, ReportCallback
from vkgate.runtime.system import process, sandbox
from vkgate.runtime.system.bridge import address_of, array, load, text, view
from vkgate.runtime.system.chain_links import addresses_of, links


class _CreateInstance(InstanceCall):
    __slots__ = ()
    command = "vkCreateInstance"


class _CreateDevice(InstanceCall):
    __slots__ = ()
    command = "vkCreateDevice"


def _call(call_class: type[InstanceCall], frame: Any, instance: Instance) -> InstanceCall:
    call = call_class()
    call.frame, call.instance, call.verdict, call.chain = address_of(frame), instance, 0, NO_CHAIN
    return call


def _names(address: int, count: int) -> frozenset[str]:
    return frozenset(text(name) or "" for name in array("uintptr_t", address, count) or ())


def _stop_screening() -> None:
    Screen.are_wanted = False
    for owner in list(owners.values()):
        if isinstance(owner, Device) and owner.screen is not None:
            owner.screen.turn_off()


def _instance_creating(frame: Any, table: int) -> int:
    info = view(vk.VkInstanceCreateInfo, frame.args[0])
    settings, complaints = setting_sources.gather(info)
    sandbox.configure(settings.sandbox)
    version = view(vk.VkApplicationInfo, info.pApplicationInfo).apiVersion if info.pApplicationInfo else 0
    extensions = _names(info.ppEnabledExtensionNames, info.enabledExtensionCount)
    instance = owners[table] = Instance(table, version, extensions, settings, log_at(settings.log))
    setting_sources.start_log(instance.log, settings)
    for address in addresses_of(vk.VkDebugUtilsMessengerCreateInfoEXT, info.pNext):
        instance.chained_listeners.append(Messenger(view(vk.VkDebugUtilsMessengerCreateInfoEXT, address)))
    for address in addresses_of(vk.VkDebugReportCallbackCreateInfoEXT, info.pNext):
        instance.chained_listeners.append(
            ReportCallback(view(vk.VkDebugReportCallbackCreateInfoEXT, address))
        )
    if complaints:
        report_finding(_call(_CreateInstance, frame, instance), limits.bad_setting, complaints)
    if plugins := process.variable("VKGATE_PLUGINS"):
        _stop_screening()
        load("vkgate.runtime.entry.plugins").load_all(plugins)
    if settings.strict_driver or settings.fail_imports or settings.emulate_semaphores:
        instance.stand_in = load("vkgate.runtime.strict.stand_in").StandIn(instance)
        frame.args[1] = instance.stand_in.address
    if process.variable("VKGATE_KHRONOS"):
        instance.neighbour = neighbour = load("vkgate.runtime.entry.khronos").Neighbour(instance)
        frame.args[0] = neighbour.listening_copy_of(info)
    dependencies.check_instance(call := _call(_CreateInstance, frame, instance))
    return call.verdict & SKIP


def _instance_created(frame: Any, table: int) -> None:
    instance = owners[table]
    passing_down.pop(address_of(frame), None)
    if frame.result != vk.VK_SUCCESS:
        _instance_gone(owners.pop(table), 0, 0)
        return
    instance.handle, instance.is_in_use = frame.output, True
    instance.log.instances += 1
    if instance.neighbour is not None and not instance.neighbour.listen():
        faults.fault("the Khronos layer's messages cannot be heard: it is not loaded below vkgate")


def _instance_destroying(frame: Any, table: int) -> int:
    instance = owners.pop(table)
    instance.is_in_use = False
    if instance.neighbour is not None:
        instance.neighbour.stop_listening()
    pending[address_of(frame)] = _instance_gone, instance
    return AFTER


def _instance_gone(instance: Instance, result: int, output: int) -> None:
    instance.created_listeners.clear()
    instance.chained_listeners.clear()
    if instance.neighbour is not None:
        instance.neighbour.forget()
        instance.neighbour = None


def _device_creating(frame: Any, table: int) -> int:
    info, call = view(vk.VkDeviceCreateInfo, frame.args[0]), _call(_CreateDevice, frame, owners[table])
    extensions = _names(info.ppEnabledExtensionNames, info.enabledExtensionCount)
    dependencies.check_device(call, frame.args[1], extensions)
    if call.verdict & SKIP:
        passing_down.pop(call.frame, None)
    return call.verdict & (SKIP | AFTER)


def _device_created(frame: Any, table: int) -> int:
    info = view(vk.VkDeviceCreateInfo, frame.args[0])
    instance: Instance = owners[frame.args[2]]
    extensions = _names(info.ppEnabledExtensionNames, info.enabledExtensionCount)
    physical = instance.physical_device(frame.args[1])
    device = owners[table] = Device(table, frame.output, physical, extensions, info, dict(links(info.pNext)))
    device.screen = Screen(device, frame.args[3])
    instance.log.devices += 1
    instance.log.note_progress()
    return device.shares_sync | device.shares_memory << 1


def _device_destroying(frame: Any, table: int) -> None:
    device = owners.pop(table)
    if any(device.records.values()):
        load("vkgate.runtime.checks.use.leftovers").report_all(device, address_of(frame))
    for watcher in watchers:
        watcher.device_destroyed(device)
    device.instance.log.catch_up()
    device.screen = None  # C's part goes to the next device


def _destruction_skipped(frame: Any, table: int) -> None:
    kind = names().SLOTS[frame.slot].replace("vkDestroy", "Vk").replace("vkFree", "VkDevice")
    owners[table].add_undestroyed(kind, frame.args[1])


def _neighbour_message(frame: Any, table: int) -> None:
    load("vkgate.runtime.entry.khronos").on_message(frame)


def _strict_question(frame: Any, table: int) -> bool:
    return table in owners and bool(owners[table].stand_in.answer(frame))


def _interposed(frame: Any, table: int) -> int:
    return int(load("vkgate.runtime.entry.interposed").on_call(frame))


def _reminder(frame: Any, table: int) -> None:
    load("vkgate.runtime.payloads.reminder").reminder.look()


def _exit(frame: Any, table: int) -> None:
    # The application's callbacks, and what they use, may be gone by now.
    for owner in list(owners.values()):
        if isinstance(owner, Instance):
            owner.created_listeners.clear()
            owner.chained_listeners.clear()
    for watcher in watchers:
        watcher.process_exits()
    ledger_file.look_for_damage()
    for log in list(logs.values()):
        log.summarise(_count_calls(), plain_calls())


def _count_calls() -> int:
    return plain_calls() + sum(
        hook.calls for call_class, hook in list(hooks.items()) if call_class.parameters
    )


# By the entries of layer/native/crossing.h.
_EVENTS: dict[int, Callable[[Any, int], int | None]] = {
    -2: _instance_creating,
    -3: _instance_created,
    -4: _instance_destroying,
    -5: _device_created,
    -6: _device_destroying,
    -7: _neighbour_message,
    -8: _exit,
    -9: _strict_question,
    -10: _interposed,
    -11: _reminder,
    -12: _device_creating,
    -13: _destruction_skipped,
}


@entry
def on_event(frame: Any) -> int:
    return int(_EVENTS[frame.entry](frame, address_of(frame.table)) or 0)


def _begin_child() -> None:
    pending.clear()
    for hook in hooks.values():
        hook.calls = 0


process.after_fork(_begin_child)
Log.count_calls = _count_calls
