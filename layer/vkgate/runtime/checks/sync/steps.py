"""Semaphores and fences: their making, export, import and end."""

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit, finish, prepare
from vkgate.runtime.checks.lifetimes import adopt, as_descriptor, forget_unmodelled, win32_import
from vkgate.runtime.checks.queues.journal_steps import catch_up
from vkgate.runtime.checks.queues.unknowns import lose_order, order
from vkgate.runtime.checks.sync.commands import FdExport, FdImport, Win32Export, Win32Import
from vkgate.runtime.objects.calls import DeviceCall
from vkgate.runtime.objects.queue import Payload, lock, note_empty_sync_fd
from vkgate.runtime.objects.sync import Fence, Semaphore, SyncObject, subject_of
from vkgate.runtime.objects.transfer import Export, Import
from vkgate.runtime.payloads import exchange
from vkgate.runtime.payloads.hand_overs import holders
from vkgate.runtime.payloads.linux.fds import DESCRIPTORS
from vkgate.runtime.payloads.windows import win32
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.reporting.enumerants import name_of

_TEMPORARY = vk.VK_SEMAPHORE_IMPORT_TEMPORARY_BIT  # the fence's flag has the same value
_UNDERSTOOD = {
    "VkExportFenceCreateInfo",
    "VkExportFenceWin32HandleInfoKHR",
    "VkExportSemaphoreCreateInfo",
    "VkExportSemaphoreWin32HandleInfoKHR",
    "VkSemaphoreTypeCreateInfo",
}


@prepare
def describe_semaphore(call: calls.CreateSemaphore) -> None:
    call.created = semaphore = Semaphore()
    if call.verdict & BLIND:
        return
    semaphore.flags = call.info.flags
    if not call.chain:
        return
    if export := call.find(vk.VkExportSemaphoreCreateInfo):
        semaphore.declared_types = export.handleTypes
        semaphore.is_external = bool(export.handleTypes)
        call.device.has_external_semaphores |= semaphore.is_external
    if attributes := call.find(vk.VkExportSemaphoreWin32HandleInfoKHR):
        semaphore.win32_attributes = win32.attributes_of(attributes)
    kind, payload = call.find(vk.VkSemaphoreTypeCreateInfo), semaphore.permanent
    if kind and kind.semaphoreType == vk.VK_SEMAPHORE_TYPE_TIMELINE:
        semaphore.timeline = payload.is_timeline = True
        payload.reached = payload.promised = kind.initialValue
    # Metal's shared events, and vkLatencySleepNV, signal without the layer seeing it.
    sleeps = semaphore.timeline and "VK_NV_low_latency2" in call.device.extensions
    payload.shared = sleeps or not _UNDERSTOOD.issuperset(call.chain)


@prepare
def describe_fence(call: calls.CreateFence) -> None:
    call.created = fence = Fence()
    if call.verdict & BLIND:
        return
    fence.permanent.is_fence = True
    fence.permanent.signalled = bool(call.info.flags & vk.VK_FENCE_CREATE_SIGNALED_BIT)
    fence.permanent.shared = not _UNDERSTOOD.issuperset(call.chain)
    if export := call.find(vk.VkExportFenceCreateInfo):
        fence.declared_types = export.handleTypes
        fence.is_external = bool(export.handleTypes)
    if attributes := call.find(vk.VkExportFenceWin32HandleInfoKHR):
        fence.win32_attributes = win32.attributes_of(attributes)


@prepare
def describe_event_fence(call: calls.RegisterDeviceEventEXT | calls.RegisterDisplayEventEXT) -> None:
    call.created = Fence()
    call.created.permanent.shared = call.created.permanent.is_fence = True


def _follow(call: DeviceCall, subject: SyncObject) -> None:
    """Calls that name it no longer go to the journal."""
    if not subject.is_followed:
        subject.is_followed = True
        call.device.screen.follow(subject.handle)


@finish
def end_creation(
    call: calls.CreateSemaphore
    | calls.CreateFence
    | calls.RegisterDeviceEventEXT
    | calls.RegisterDisplayEventEXT,
    result: int,
    handle: int,
) -> None:
    if result == 0 and not adopt(call, call.created, handle):
        lose_order(call.device, "a semaphore or a fence could not be followed")
        return
    if result == 0 and (call.created.is_external or call.created.permanent.shared):
        _follow(call, call.created)
    if result == 0 and call.created.timeline and call.device.shares_memory:
        call.device.screen.keep_journal()  # a wait on it may come before its signal
    if result == 0 and call.created.win32_attributes:
        exchange.named(call, call.created, call.created.declared_types)
        if call.created.holding is not None:
            _share(call, call.created.permanent)


def _class_of(call: DeviceCall) -> type[SyncObject]:
    return Fence if "Fence" in call.command else Semaphore


@commit
def destroy(call: calls.DestroySemaphore | calls.DestroyFence) -> None:
    if (subject := subject_of(call)) is None:
        forget_unmodelled(call, _class_of(call).type_name)
        return
    call.device.records[subject.type_name].pop(subject.handle, None)
    if subject.is_followed:
        call.device.screen.follow(subject.handle, False)
    with lock:
        subject.permanent.share()  # whatever signalled it is over, and nothing more will
    if subject.shared_by:
        exchange.released(call, subject)


def _share(call: DeviceCall, payload: Payload) -> None:
    has_history = not payload.shared and (payload.signalled or payload.promised)
    with lock:
        payload.share()
    if has_history or call.device.held_batches:
        order().first_shared(call, payload, bool(has_history))


def _give_out(call: DeviceCall, subject: SyncObject, export: Export) -> None:
    payload, device = subject.payload, call.device
    _follow(call, subject)
    if export.handle_type != subject.sync_fd:
        _share(call, payload)
        return
    with lock:
        payload.escape()
    has_news = device.has_shared_work or device.disorder or payload.may_order_shared_work()
    if not (has_news and order().export_sync_fd(call, payload, export.payload)) and export.payload:
        note_empty_sync_fd(export.payload)
    # The export takes the signal with it, like a wait on a semaphore or a reset of a fence.
    if isinstance(subject, Fence):
        subject.reset()
    else:
        payload.signalled, payload.signal, subject.temporary = False, None, None


@commit
def begin_fd_export(call: FdExport) -> None:
    if (subject := subject_of(call)) and subject.temporary:
        DESCRIPTORS.may_drop_payload(subject)
    DESCRIPTORS.exporting()


@finish
def end_fd_export(call: FdExport, result: int, output: int) -> None:
    if result == 0 and (subject := subject_of(call)):
        _give_out(
            call,
            subject,
            exchange.exported(call, subject, DESCRIPTORS, call.handleType, as_descriptor(output)),
        )
    DESCRIPTORS.export_ended(call)


@finish
def end_win32_export(call: Win32Export, result: int, handle: int) -> None:
    if result == 0 and (subject := subject_of(call)):
        transport = win32.transport_for(name_of(subject.handle_enum, call.handleType))
        _give_out(call, subject, exchange.exported(call, subject, transport, call.handleType, handle))


@prepare(after=catch_up)
def describe_import(call: FdImport | Win32Import) -> None:
    if not hasattr(call, "info"):
        return
    if isinstance(call, FdImport):
        operation = Import(
            call.command, call.device, DESCRIPTORS, _class_of(call), call.handleType, call.info.fd
        )
    else:
        operation = win32_import(call, _class_of(call), call.handleType, call.info)
    operation.temporary = bool(call.info.flags & _TEMPORARY)
    exchange.identify(call, operation, subject_of(call))


@commit
def begin_import(call: FdImport | Win32Import) -> None:
    if hasattr(call, "operation"):
        call.operation.transport.importing(call.operation)


@finish
def end_import(call: FdImport | Win32Import, result: int, output: int) -> None:
    if not hasattr(call, "operation"):
        return
    operation, subject = call.operation, subject_of(call)
    exchange.imported(call, operation, result == 0)
    if result == 0 and subject is not None:
        payload, subject.is_external = Payload(), True
        _follow(call, subject)
        call.device.has_external_semaphores |= isinstance(subject, Semaphore)
        payload.source, payload.signalled = operation, True
        payload.shared = operation.handle_type != subject.sync_fd
        if payload.shared:
            payload.is_timeline, payload.is_fence = subject.timeline, isinstance(subject, Fence)
            payload.holding = holders.imported(operation)
        if operation.temporary:
            subject.temporary = payload
        else:
            with lock:
                subject.permanent.share()
            subject.permanent = payload
