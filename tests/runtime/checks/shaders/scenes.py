"""A resource that one instance has written and released, and another has imported."""

import contextlib

from harness import vk
from harness.commands import GENERAL, UNDEFINED, USUAL, Commands
from harness.drivers import TEST_DRIVER
from harness.names import OPAQUE_FD
from harness.shaders import GRAPHICS, Binding, Layout, Write, described, stage

NOT_ACQUIRED, NOT_RELEASED = "VKGATE-not-acquired", "VKGATE-not-released"
LAYOUT, DISCARDED, RACE = "VKGATE-layout-differs", "VKGATE-contents-discarded", "VKGATE-race"
IN_USE = {"image": "vkDestroyImage-image-01000", "buffer": "vkDestroyBuffer-buffer-00922"}
# What commands amount to: a read, only a reason for the resource to live, or nothing that is certain.
READS, HOLDS, NOTHING = "reads", "holds", "nothing"
IMAGE_USAGE = USUAL | vk.VK_IMAGE_USAGE_STORAGE_BIT | vk.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT
BUFFER_USAGE = 0x1FF  # all that Vulkan 1.0 has

SINK = "shared vec4 sink;"
TEXTURE = "layout(binding = 0) uniform texture2D it;"
FETCHES = TEXTURE + SINK + "void main() { sink = texelFetch(it, ivec2(0), 0); }"
IDLES = "void main() {}"
VERTEX = "void main() { gl_Position = vec4(0); }"
FRAGMENT = (
    TEXTURE + "layout(location = 0) out vec4 color; void main() { color = texelFetch(it, ivec2(0), 0); }"
)
DEVICES = {
    TEST_DRIVER: {},
    "swiftshader": {},
    "lavapipe": {
        "extensions": [
            *("VK_KHR_external_memory_fd", "VK_KHR_synchronization2", "VK_KHR_push_descriptor"),
            *("VK_KHR_pipeline_library", "VK_EXT_graphics_pipeline_library"),
        ]
    },
}


class Handed:
    """`theirs` is the producer's, and `ours` that of `gpu`. An image is left in the general layout."""

    def __init__(self, make_gpu, kind="image", driver=TEST_DRIVER, device=None, **members):
        self.kind, self._is_real = kind, driver != TEST_DRIVER
        self.producer, self.gpu = (make_gpu(driver, **DEVICES[driver] | (device or {})) for _ in range(2))
        members = {"usage": IMAGE_USAGE if kind == "image" else BUFFER_USAGE, "external": OPAQUE_FD} | members
        self.theirs, self.ours = (getattr(it, kind)(**members) for it in (self.producer, self.gpu))
        self.producer.bind(
            self.theirs, exported := self.producer.allocate(export=OPAQUE_FD, dedicated=self.theirs)
        )
        self.memory = self.gpu.import_fd(self.producer.export_fd(exported), dedicated=self.ours)
        self.gpu.bind(self.ours, self.memory)

    def give(self, *where):
        with Commands(self.producer) as commands:
            if self.kind == "image":
                commands.move(self.theirs, UNDEFINED, GENERAL, *where)
                commands.clear(self.theirs, GENERAL, *where)
            else:
                commands.fill(self.theirs, *where)
            commands.release(self.theirs, GENERAL, GENERAL, *where)
        return self

    def write(self, kind="SAMPLED_IMAGE", layout=GENERAL, *where, binding=0, element=0, **part):
        return Write(kind, [described(self.gpu, kind, self.ours, layout, *where, **part)], binding, element)

    def ordinary(self, kind="SAMPLED_IMAGE", **place):
        """The write of a resource that is not shared."""
        gpu = self.gpu
        made = gpu.image(usage=IMAGE_USAGE) if self.kind == "image" else gpu.buffer(usage=BUFFER_USAGE)
        gpu.bind(made, gpu.allocate())
        return Write(kind, [described(gpu, kind, made)], **place)

    def layout(self, kind="SAMPLED_IMAGE", count=1, flags=0, **options):
        return Layout(self.gpu, [Binding(kind, count, flags)], **options)

    @contextlib.contextmanager
    def commands(self, *ids, **options):
        """They are submitted and waited for, and give exactly these findings."""
        with self.gpu.reports(*ids) as self.said, Commands(self.gpu, **options) as commands:
            yield commands

    def side_by_side(self, ids, theirs, ours, *where):
        """Each function records one side's commands, and nothing orders the two. Returns the messages."""
        first = Commands(self.producer)
        first.acquire(self.theirs, GENERAL, GENERAL, *where)
        theirs(first, self.theirs)
        first.release(self.theirs, GENERAL, GENERAL, *where)
        first.submit()
        with self.commands(*ids) as commands:
            commands.acquire(self.ours, GENERAL, GENERAL, *where)
            ours(commands, self.ours)
        self.producer.wait_idle()
        return self.said

    @contextlib.contextmanager
    def effect(self, effect, **options):
        """Commands with no acquire. A read gives a finding, and so does destroying what they hold."""
        commands = Commands(self.gpu, **options)
        yield commands
        with self.gpu.reports(*[NOT_ACQUIRED] * (effect == READS)) as self.said:
            commands.submit()
        if effect != NOTHING or not self._is_real:
            with self.gpu.reports(*[IN_USE[self.kind]] * (effect != NOTHING)):
                if effect == NOTHING:
                    self.gpu.free(self.ours)
                else:
                    self.gpu.call(f"vkDestroy{self.kind.title()}", self.ours, None)
        self.gpu.wait_idle()


def graphics(
    layout, *chain, vertex=VERTEX, fragment=FRAGMENT, bindings=(), attributes=(), dynamic=(), **members
):
    """A pipeline for dynamic rendering with no attachment. A shader that is None is left out."""
    sources = {"vert": vertex, "frag": fragment}
    area = vk.VkRect2D(extent=vk.VkExtent2D(width=1, height=1))
    defaults = {
        "layout": layout.handle,
        "pStages": [stage(layout.gpu, source, name) for name, source in sources.items() if source],
        "pVertexInputState": vk.VkPipelineVertexInputStateCreateInfo(
            pVertexBindingDescriptions=list(bindings), pVertexAttributeDescriptions=list(attributes)
        ),
        "pInputAssemblyState": vk.VkPipelineInputAssemblyStateCreateInfo(topology=3),
        "pViewportState": vk.VkPipelineViewportStateCreateInfo(
            pViewports=[vk.VkViewport(width=1, height=1)], pScissors=[area]
        ),
        "pRasterizationState": vk.VkPipelineRasterizationStateCreateInfo(lineWidth=1),
        "pMultisampleState": vk.VkPipelineMultisampleStateCreateInfo(rasterizationSamples=1),
        "pDepthStencilState": vk.VkPipelineDepthStencilStateCreateInfo(),
        "pColorBlendState": vk.VkPipelineColorBlendStateCreateInfo(),
        "pDynamicState": vk.VkPipelineDynamicStateCreateInfo(pDynamicStates=list(dynamic)),
    }
    info = vk.VkGraphicsPipelineCreateInfo(vk.VkPipelineRenderingCreateInfo(), *chain, **defaults | members)
    return layout.new_pipeline("Graphics", info)


@contextlib.contextmanager
def rendering(commands, pipeline=None):
    area = vk.VkRect2D(extent=vk.VkExtent2D(width=1, height=1))
    commands.record("BeginRendering", vk.VkRenderingInfo(renderArea=area, layerCount=1))
    if pipeline:
        commands.record("BindPipeline", GRAPHICS, pipeline)
    yield
    commands.record("EndRendering")
