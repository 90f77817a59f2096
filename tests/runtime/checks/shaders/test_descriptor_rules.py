"""The usage, the layout and the device of what is written into a descriptor."""

import pytest

from harness import vk
from harness.commands import COPIES, DESTINATION, DRAWN, GENERAL, SAMPLED, UNDEFINED, Commands, view_of
from harness.names import OPAQUE_FD
from harness.shaders import PUSH_ROUTES, Binding, Layout, Write, buffer_view, described
from runtime.checks.shaders.scenes import BUFFER_USAGE, DEVICES, IMAGE_USAGE

ROUTES = ("write", "template", *PUSH_ROUTES)
# By type: the end of the id, and the usage.
NEEDS = {
    "SAMPLED_IMAGE": ("00337", vk.VK_IMAGE_USAGE_SAMPLED_BIT),
    "COMBINED_IMAGE_SAMPLER": ("00337", vk.VK_IMAGE_USAGE_SAMPLED_BIT),
    "INPUT_ATTACHMENT": ("00338", vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT),
    "STORAGE_IMAGE": ("00339", vk.VK_IMAGE_USAGE_STORAGE_BIT),
    "UNIFORM_BUFFER": ("00330", vk.VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT),
    "UNIFORM_BUFFER_DYNAMIC": ("00330", vk.VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT),
    "STORAGE_BUFFER": ("00331", vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
    "STORAGE_BUFFER_DYNAMIC": ("00331", vk.VK_BUFFER_USAGE_STORAGE_BUFFER_BIT),
    "UNIFORM_TEXEL_BUFFER": ("08765", vk.VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT),
    "STORAGE_TEXEL_BUFFER": ("08766", vk.VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT),
}


def rule(number):
    return f"VkWriteDescriptorSet-descriptorType-{number}"


def write_of(gpu, kind, without=0, external=OPAQUE_FD, layout=GENERAL, binding=0):
    if "BUFFER" in kind:
        resource = gpu.buffer(external=external, usage=BUFFER_USAGE & ~without)
    else:
        resource = gpu.image(external=external, usage=IMAGE_USAGE & ~without)
    gpu.bind(resource, gpu.allocate(export=external, dedicated=resource))
    return Write(kind, [described(gpu, kind, resource, layout)], binding)


def supply(gpu, *writes, route="write"):
    layout = Layout(gpu, [Binding(it.type, len(it.infos)) for it in writes], pushes=route in PUSH_ROUTES)
    layout.supply(Commands(gpu), *writes, route=route)


@pytest.mark.parametrize("route", ROUTES)
def test_a_descriptor_needs_its_usage(fake, route):
    for kind, (number, bit) in NEEDS.items():
        supply(fake, write_of(fake, kind), route=route)
        supply(fake, write_of(fake, kind, bit, external=None), route=route)
        with fake.reports(rule(number)) as said:
            supply(fake, write_of(fake, kind, bit), route=route)
        assert f"VK_DESCRIPTOR_TYPE_{kind} needs" in said[0].text
        assert "on both sides" in said[0].text


@pytest.mark.parametrize(
    ("driver", "route"),
    [
        ("swiftshader", "write"),
        ("swiftshader", "template"),
        ("lavapipe", "push"),
        ("lavapipe", "push template"),
    ],
)
def test_a_descriptor_needs_its_usage_on_a_real_driver(make_gpu, driver, route):
    gpu = make_gpu(driver, **DEVICES[driver])
    for kind in ("COMBINED_IMAGE_SAMPLER", "STORAGE_IMAGE", "UNIFORM_BUFFER"):
        number, bit = NEEDS[kind]
        supply(gpu, write_of(gpu, kind), route=route)
        with gpu.reports(rule(number)):
            supply(gpu, write_of(gpu, kind, bit), route=route)


@pytest.mark.parametrize("route", ROUTES)
def test_so_does_an_ordinary_one_beside_it(fake, route):
    shared = write_of(fake, "SAMPLED_IMAGE")
    for kind, (number, bit) in NEEDS.items():
        supply(fake, shared, write_of(fake, kind, external=None, binding=1), route=route)
        with fake.reports(rule(number)) as said:
            supply(fake, shared, write_of(fake, kind, bit, external=None, binding=1), route=route)
        assert "both sides" not in said[0].text


def test_the_message_has_the_element(fake):
    right, wrong = (write_of(fake, "STORAGE_IMAGE", bit) for bit in (0, vk.VK_IMAGE_USAGE_STORAGE_BIT))
    write = Write("STORAGE_IMAGE", right.infos * 2 + wrong.infos)
    for route, path in (("write", "pDescriptorWrites[0].pImageInfo[2]"), ("template", "pData<entry 0>[2]")):
        with fake.reports(rule("00339")) as said:
            supply(fake, write, route=route)
        assert f"{path}.imageView names VkImage" in said[0].text


def test_a_view_can_have_less_usage_than_its_resource(fake):
    only_sampled = vk.VkImageViewUsageCreateInfo(usage=vk.VK_IMAGE_USAGE_SAMPLED_BIT)
    view = view_of(fake, fake.image(external=OPAQUE_FD, usage=IMAGE_USAGE), chain=[only_sampled])
    infos = [vk.VkDescriptorImageInfo(imageView=view, imageLayout=GENERAL)]
    supply(fake, Write("SAMPLED_IMAGE", infos))
    with fake.reports(rule("00339")) as said:
        supply(fake, Write("STORAGE_IMAGE", infos))
    assert "add that to the view's own usage" in said[0].text


def test_a_null_descriptor_is_let_be(fake):
    nothing = (
        Write("STORAGE_IMAGE", [vk.VkDescriptorImageInfo()], 1),
        Write("UNIFORM_BUFFER", [vk.VkDescriptorBufferInfo()], 2),
    )
    with fake.reports():
        supply(fake, write_of(fake, "SAMPLED_IMAGE"), *nothing)


@pytest.mark.parametrize("route", ROUTES)
def test_a_descriptor_needs_a_layout_for_shaders(fake, route):
    local_read, read_only = vk.VK_IMAGE_LAYOUT_RENDERING_LOCAL_READ, vk.VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL
    for kind, number, right, wrong in [
        ("SAMPLED_IMAGE", "04149", SAMPLED, UNDEFINED),
        ("COMBINED_IMAGE_SAMPLER", "04150", read_only, DESTINATION),
        ("INPUT_ATTACHMENT", "04151", local_read, DRAWN),
        ("STORAGE_IMAGE", "04152", GENERAL, SAMPLED),
    ]:
        supply(fake, write_of(fake, kind, layout=right), route=route)
        with fake.reports(rule(number)):
            supply(fake, write_of(fake, kind, layout=wrong), route=route)


def test_a_buffer_view_needs_texels(fake):
    buffer_view(fake, fake.buffer(external=OPAQUE_FD, usage=vk.VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT))
    buffer_view(fake, fake.buffer(usage=COPIES))
    with fake.reports("VkBufferViewCreateInfo-buffer-00932"):
        buffer_view(fake, fake.buffer(external=OPAQUE_FD, usage=COPIES))


@pytest.mark.parametrize(
    ("route", "kind", "vuid"),
    [
        ("write", "SAMPLED_IMAGE", "vkUpdateDescriptorSets-pDescriptorWrites-06239"),
        ("write", "STORAGE_BUFFER", "vkUpdateDescriptorSets-pDescriptorWrites-06237"),
        ("write", "UNIFORM_TEXEL_BUFFER", "vkUpdateDescriptorSets-pDescriptorWrites-06236"),
        *[(route, "STORAGE_IMAGE", "VkDescriptorImageInfo-commonparent") for route in ROUTES[1:]],
        *[(route, "UNIFORM_BUFFER", "VkDescriptorBufferInfo-buffer-parameter") for route in ROUTES[1:]],
    ],
)
def test_a_descriptor_is_of_its_own_device(fake, route, kind, vuid):
    other = fake.sibling()
    with fake.reports(vuid):
        supply(fake, write_of(other, kind), route=route)
    shared = write_of(fake, "SAMPLED_IMAGE")
    supply(fake, shared, write_of(fake, kind, external=None, binding=1), route=route)
    with fake.reports(vuid) as said:
        supply(fake, shared, write_of(other, kind, external=None, binding=1), route=route)
    assert "of another VkDevice" in said[0].text
