"""Calls on an instance and on a device. `vkgate.generated.calls` has a subclass for each hooked command."""

from vkgate.runtime.objects.commands.descriptor_sets import Write
from vkgate.runtime.objects.commands.render_pass import PassInProgress
from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.instance import Instance
from vkgate.runtime.objects.transfer import Import
from vkgate.runtime.reporting.call import Call


class InstanceCall(Call):
    __slots__ = ("instance",)
    instance: Instance


class DeviceCall(Call):
    __slots__ = ("device", "operation", "parts", "render_pass", "strays", "uses", "writes")
    device: Device
    operation: Import  # only in a call that imports a handle
    uses: list[Use]  # only in a recorded command: what it does to followed resources
    writes: list[Write]  # only in a call that writes descriptors
    render_pass: PassInProgress  # only in a command that begins one
    strays: list[tuple[str, str, int]]  # path, type and handle of each operand that is not the device's
    parts: list[Call]  # only in a command with barriers: those on followed resources

    @property
    def instance(self) -> Instance:  # type: ignore[override]
        return self.device.instance
