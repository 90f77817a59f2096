"""Marks a followed resource that can be reached without leaving a use. vkxml/tables/routes.yaml has the ways."""

from __future__ import annotations

from vkgate.generated import calls, vk
from vkgate.runtime.checks.declare import commit
from vkgate.runtime.checks.shaders.descriptor_writes import IMAGE_TYPES
from vkgate.runtime.objects.resource import Resource
from vkgate.runtime.reporting.call import BLIND
from vkgate.runtime.system.bridge import address_of, array

_STORAGE = vk.VK_DESCRIPTOR_TYPE_STORAGE_IMAGE


def _reached(resource: Resource | None, is_written: bool) -> None:
    if resource is not None:
        resource.has_unseen_reads = True
        resource.has_unseen_writes |= is_written


@commit
def take_address(call: calls.GetBufferDeviceAddress | calls.GetBufferOpaqueCaptureAddress) -> None:
    if not call.verdict & BLIND and call.buffer is not None:
        _reached(call.buffer, True)
        # With this extension its barriers can be unseen too.
        call.buffer.is_lost |= "VK_KHR_device_address_commands" in call.device.extensions


@commit
def get_descriptor(call: calls.GetDescriptorEXT) -> None:
    """For a descriptor buffer."""
    if not call.verdict & BLIND and call.info.type in IMAGE_TYPES:
        for info in array(vk.VkDescriptorImageInfo, call.info.data, 1) or ():
            if view := call.device.views.get(info.imageView):
                _reached(view.image, call.info.type == _STORAGE)


@commit
def write_resource_descriptors(call: calls.WriteResourceDescriptorsEXT) -> None:
    """For a descriptor heap."""
    for info in array(vk.VkResourceDescriptorInfoEXT, address_of(call.pResources), call.resourceCount) or ():
        for image in array(vk.VkImageDescriptorInfoEXT, info.data, info.type in IMAGE_TYPES) or ():
            for view in array(vk.VkImageViewCreateInfo, image.pView, 1) or ():
                _reached(call.device.images.get(view.image), info.type == _STORAGE)


@commit
def get_view_handle(call: calls.GetImageViewHandleNVX | calls.GetImageViewHandle64NVX) -> None:
    if not call.verdict & BLIND and (view := call.device.views.get(call.info.imageView)):
        _reached(view.image, call.info.descriptorType == _STORAGE)


@commit
def get_view_address(call: calls.GetImageViewAddressNVX) -> None:
    if view := call.device.views.get(call.imageView):
        _reached(view.image, True)
