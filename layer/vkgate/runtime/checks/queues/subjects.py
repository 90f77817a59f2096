"""Describes a Vulkan resource, and what commands do to it, to the model of hand-overs."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.checks.use.following import is_alone, place_in
from vkgate.runtime.hand_overs import events, findings
from vkgate.runtime.hand_overs.actions import ACQUIRE, LOAD, MAY_READ, MENTION, READ, UNSEEN
from vkgate.runtime.hand_overs.descriptions import Shape
from vkgate.runtime.hand_overs.events import Command, Subject, Uses
from vkgate.runtime.hand_overs.layouts import UNDEFINED
from vkgate.runtime.hand_overs.ownership import contains
from vkgate.runtime.hand_overs.records import Resource as ResourceRecord
from vkgate.runtime.objects import subresources
from vkgate.runtime.objects.commands.use import Use
from vkgate.runtime.objects.device import Device
from vkgate.runtime.objects.holding import Holding
from vkgate.runtime.objects.image import Image
from vkgate.runtime.objects.memory import Memory
from vkgate.runtime.objects.resource import PLATFORM_BUFFER_TYPES, Resource
from vkgate.runtime.payloads.hand_overs import exported_images
from vkgate.runtime.payloads.hand_overs.bindings import Binding, is_same_image, users
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.reporting.delivery import report_past
from vkgate.runtime.reporting.enumerants import names
from vkgate.runtime.reporting.problem import Rule
from vkgate.runtime.reporting.violation import Violation

_D3D11_TEXTURES = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_BIT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_D3D11_TEXTURE_KMT_BIT
)
_NEED_NO_TRANSFER = (
    vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT
    | vk.VK_EXTERNAL_MEMORY_HANDLE_TYPE_MTLTEXTURE_BIT_EXT
)
_ALL_BYTES = 1 << 64


def _is_followable(device: Device, resource: Resource) -> bool:
    if resource.handle_types & PLATFORM_BUFFER_TYPES or len(device.group) > 1:
        return False
    if not isinstance(resource, Image):
        return True
    # The host can change the first one's layout, and each slice of the second may have its own.
    by_host = (resource.usage | resource.stencil_usage) & vk.VK_IMAGE_USAGE_HOST_TRANSFER_BIT
    return not (by_host or resource.flags & vk.VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT)


def _is_twin(one: Shape, other: Shape) -> bool:
    """A frame's first plane has its offset and extent too, but the model takes that for another subject."""
    planes = names().FORMAT_PLANES
    return one[0] == other[0] and one[3:6] == other[3:6] and planes.get(one[2]) == planes.get(other[2])


def _compare_with_exporter(
    device: Device, image: Image, memory: Memory, binding: Binding, first: Use
) -> None:
    if (theirs := exported_images.find(memory)) is None:
        facts = memory.source and memory.source.facts
        if facts and facts.dedicated == "image" and image.tiling == vk.VK_IMAGE_TILING_OPTIMAL:
            binding.traits |= events.STARTS_EMPTY * is_alone(memory)
        return
    ours = image.shape(*memory.bindings.spans[image])
    has_twin = any(_is_twin(shape, ours) for shape in theirs.live)
    if has_twin and not (theirs.is_host_written or theirs.has_buffers):
        binding.traits |= events.STARTS_EMPTY
    is_read = first.kind in (READ, LOAD) or bool(first.layout)
    if image.disjoint or not is_read or exported_images.difference(theirs, "", ours, memory, is_read=False):
        return  # the last has been said at the bind
    if problem := exported_images.difference(theirs, first.field, ours, memory, is_read=True):
        with Transaction(device.instance) as transaction:
            if transaction.model.store.find(
                ResourceRecord, binding.subject_key(transaction.key_of(binding.holding))
            ):
                return  # another importer has put it there
        rule = Rule("VKGATE-shared-image-differs", "warning")
        violation = Violation(rule, first.command, problem.field, problem.text, [image])
        violation.extra["payload"] = f"{binding.holding.payload:x}"
        report_past(device.instance, violation, first.site)


def bind_for_use(device: Device, first: Use) -> None:
    """Gives the resource its binding. An image whose planes are bound one by one goes by the memory of its first."""
    resource = first.resource
    if not resource.memories:
        return
    memory, offset, plane = min(resource.memories, key=lambda bind: bind[2])
    if (source := memory.source) is not None and (
        source.handle_type & _NEED_NO_TRANSFER or source.is_translated
    ):
        return
    if is_alone(memory) and memory.handle in device.memories:
        if memory.bindings is None or resource not in memory.bindings.spans:
            place_in(device, resource, memory, offset, plane)
    memory.holding = memory.holding or Holding()
    traits = events.UNDEFINED_KEEPS_CONTENTS * bool(resource.handle_types & _D3D11_TEXTURES)
    binding = Binding(
        resource, memory, memory.holding, offset, traits | events.IMPORTED * (source is not None)
    )
    is_placed = memory.bindings is not None and resource in memory.bindings.spans
    binding.is_followable = is_placed and _is_followable(device, resource)
    if isinstance(resource, Image) and binding.is_followable:
        binding.traits |= events.PLANAR * (resource.format in names().FORMAT_PLANES)
        binding.offset += resource.plane_layouts[0][0] if resource.plane_layouts else 0
        _compare_with_exporter(device, resource, memory, binding, first)
    resource.binding = binding


def _traits(device: Device, binding: Binding) -> int:
    resource, memory, traits = binding.resource, binding.memory, binding.traits
    is_linear = isinstance(resource, Image) and resource.tiling != vk.VK_IMAGE_TILING_OPTIMAL
    if resource.has_unseen_writes or (is_linear and device.mapping(memory).has_been):
        traits |= events.UNSEEN_WRITES
    if memory.bindings is None or resource in memory.bindings.aliased:
        traits |= events.ALIASED
    return (
        traits
        | events.UNSEEN_READS * resource.has_unseen_reads
        | events.PRIVATE * (not binding.holding.action)
    )


def _command(use: Use, origin: int, offset: int) -> Command:
    spans, resource, extent = use.spans, use.resource, None
    if not isinstance(resource, Image):
        spans = [(start + offset, end + offset) for start, end in spans]
    elif use.box is not None and spans:
        extent = subresources.extent_of(resource, spans[0][0])
    box = None if extent is None or (use.box and contains(use.box, extent)) else use.box
    layouts = use.layout, use.new_layout
    return Command(
        use.kind, spans, origin, use.field, *layouts, box, extent, use.is_inferred, use.is_repeatable
    )


def _subject(device: Device, binding: Binding, memory: int) -> Subject:
    image, traits = binding.resource, _traits(device, binding)
    if not isinstance(image, Image):
        return Subject(binding.key, memory, _ALL_BYTES, 0, 0, traits)
    return Subject(
        binding.key, memory, subresources.count(image), image.mip_levels, image.array_layers, traits
    )


def _begin_uses(transaction: Transaction, device: Device, binding: Binding, first: Use) -> Uses | None:
    memory, is_new = transaction.key_of(binding.holding), not binding.key
    binding.key = binding.key or binding.subject_key(memory)
    if binding.resource.is_lost or not binding.is_followable:
        transaction.distrust(binding.holding)
        if first.kind == ACQUIRE and binding.holding.action:
            transaction.model.verdict.hand_overs.append(findings.ORDER_UNKNOWN)
        return None
    uses = Uses(subject := _subject(device, binding, memory), [])
    is_another_image = False
    if is_new and subject.levels:
        bindings = binding.memory.bindings
        is_alike = bindings.successors.get(binding.resource) if bindings else None
        subject.traits |= events.NEW | events.RECREATED * bool(is_alike)
        is_another_image = is_alike is False and first.layout == UNDEFINED
    if (last := users.get((binding.key, device.instance))) is not binding:
        users[binding.key, device.instance] = binding
        is_neighbour = last is not None and last.holding is binding.holding and subject.levels
        if last and is_neighbour and not is_same_image(last.resource, binding.resource):
            is_another_image = True
    if is_another_image:
        uses.commands.append(
            Command(UNSEEN, [(0, subject.size)], transaction.origin(first.command, first.site))
        )
    return uses


def told_uses(transaction: Transaction, device: Device, uses: list[Use]) -> list[Uses]:
    """By resource. The uses of aliases, which the model takes for one subject, stay in their order."""
    told: list[Uses] = []
    latest: dict[int, tuple[Binding, Uses | None]] = {}  # by subject
    origins: dict[object, int] = {}
    for use in uses:
        if (binding := use.resource.binding) is None or use.kind == MENTION or not use.spans:
            continue
        if (
            use.kind == MAY_READ
            and binding.last_use is use
            and users.get((binding.key, device.instance)) is binding
        ):
            continue  # it can change nothing, and a bindless array brings hundreds with each submit
        binding.last_use = use
        user, group = latest.get(binding.key, (None, None))
        if user is not binding:
            group = _begin_uses(transaction, device, binding, use)
            latest[binding.key] = binding, group
            told += [group] if group else []
        if group is not None:
            if (origin := origins.get(call := (use.command, use.site))) is None:
                origin = origins[call] = transaction.origin(*call)
            if use.told is None or use.told.origin != origin:
                use.told = _command(use, origin, binding.offset)
            group.commands.append(use.told)
    return told
