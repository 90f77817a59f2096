"""Every mistake that the planting layer can make in each program, and what vkgate makes of it."""

from dataclasses import dataclass

from programs.sharing.runs import DEFAULT, EVERY_MODE


@dataclass(frozen=True)
class Found:
    """A new finding of the process that erred."""

    id: str


@dataclass(frozen=True)
class FoundAtPeer:
    """Two sides disagree, and nothing says which is right. The later gets the finding, which names the earlier."""

    id: str
    peer: str


@dataclass(frozen=True)
class Missed:
    """The program is wrong about something shared, and gets no new finding."""

    reason: str


@dataclass(frozen=True)
class NotOurs:
    """No call on a shared object becomes invalid."""

    reason: str


@dataclass(frozen=True)
class Plant:
    process: str
    mistake: str
    verdict: Found | FoundAtPeer | Missed | NotOurs
    options: tuple[str, ...]

    def __str__(self):
        return "-".join([self.process.rpartition("-vk-")[2], self.mistake, *(it[2:] for it in self.options)])


def _plants(process, options, verdicts):
    return [Plant(process, mistake, verdict, options) for mistake, verdict in verdicts.items()]


RACE = Found("VKGATE-race")
NOT_ACQUIRED, NOT_RELEASED = Found("VKGATE-not-acquired"), Found("VKGATE-not-released")
LAYOUT_DIFFERS, IMAGE_DIFFERS = Found("VKGATE-layout-differs"), Found("VKGATE-shared-image-differs")
LEAKED, CLOSED_TWICE = Found("VKGATE-handle-leaked"), Found("VKGATE-fd-used-after-import")
BEYOND_BUFFER = Found("VKGATE-beyond-buffer")
NOT_FOR_SAMPLING = Found("VUID-VkImageMemoryBarrier-oldLayout-01211")
UNLIKE_IMAGE = Found("VUID-VkMemoryDedicatedAllocateInfo-image-01878")
WRONG_SIZE = Found("VUID-VkMemoryAllocateInfo-allocationSize-01742")
NO_DESCRIPTOR = Found("VUID-VkImportMemoryFdInfoKHR-handleType-00670")
PLAIN_IMAGE_EXPORTED = Found("VUID-vkBindImageMemory-memory-02728")
FEW_ORIGINALS = Missed("the original of an imported duplicate may belong to a pool, until there are 32")

CLIENT, SERVICE, PIGLIT_PROCESS = "hello_xr", "monado-service", "ext_external_objects-vk-image-display"
STRICT = ("--strict-driver",)

MONADO = [
    *_plants(
        CLIENT,
        EVERY_MODE,
        {
            "no-release": NOT_RELEASED,
            "release-without-families": NOT_RELEASED,
            "release-to-other-layout": FoundAtPeer(LAYOUT_DIFFERS.id, SERVICE),
            "no-fence-wait": NotOurs("it records into its own pending command buffer, and may crash"),
            "no-idle-wait": NotOurs("it destroys its own depth images and buffers too early"),
            "image-too-wide": NotOurs("Monado compares the sizes itself, and stops before the import"),
            "image-too-short": UNLIKE_IMAGE,
            "image-not-sampled": UNLIKE_IMAGE,
            "image-not-external": Found("VUID-vkBindImageMemory-memory-02989"),
            "import-too-large": WRONG_SIZE,
            "import-too-small": WRONG_SIZE,
            "import-not-dedicated": Found("VUID-vkBindImageMemory-image-01445"),
            "close-before-import": NO_DESCRIPTOR,
            "close-after-import": CLOSED_TWICE,
            "close-after-semaphore-import": CLOSED_TWICE,
            "leak-at-import": FEW_ORIGINALS,
        },
    ),
    # With no semaphore to share, the idle wait is what hands each frame over.
    Plant(CLIENT, "no-idle-wait", RACE, STRICT),
    *_plants(
        SERVICE,
        EVERY_MODE,
        {
            "sample-in-other-layout": LAYOUT_DIFFERS,
            "no-timeline-wait": RACE,
            "no-fence-wait": Missed(
                "a race only at times: its next idle wait mostly comes before the client's write"
            ),
            "no-idle-wait": NotOurs("it resets its own pools too early"),
            "no-semaphore-wait": NotOurs("the semaphore is that of its window's swapchain"),
            "image-too-wide": FoundAtPeer(UNLIKE_IMAGE.id, CLIENT),
            "image-too-short": FoundAtPeer(UNLIKE_IMAGE.id, CLIENT),
            "image-not-sampled": NOT_FOR_SAMPLING,
            "image-not-external": PLAIN_IMAGE_EXPORTED,
            "export-not-declared": Found("VUID-VkMemoryGetFdInfoKHR-handleType-00671"),
            "leak-at-export": LEAKED,
            "leak-at-semaphore-export": LEAKED,
        },
    ),
]

SWAY = [
    *_plants(
        "sway",
        DEFAULT,
        {
            "no-acquire": NOT_ACQUIRED,
            "acquire-without-families": NOT_ACQUIRED,
            "acquire-from-undefined": Found("VKGATE-contents-discarded"),
            "acquire-from-other-layout": NOT_FOR_SAMPLING,
            "no-release": NOT_RELEASED,
            "release-without-families": NOT_RELEASED,
            "release-to-other-layout": NOT_FOR_SAMPLING,
            "sample-in-other-layout": LAYOUT_DIFFERS,
            "no-semaphore-wait": Missed(
                "the work that it should wait for is GL's, on a dma-buf, and is not seen"
            ),
            "no-timeline-wait": NotOurs("it reads its own staging memory too early"),
            "no-idle-wait": Missed(
                "its last frame signalled a sync descriptor, by which the end could be known"
            ),
            "image-too-wide": BEYOND_BUFFER,
            "image-too-short": Missed("a dma-buf does not say how high its picture is"),
            "image-not-sampled": Found("VUID-VkWriteDescriptorSet-descriptorType-00337"),
            "image-not-external": Found("VUID-VkBindImageMemoryInfo-memory-02989"),
            "stride-doubled": BEYOND_BUFFER,
            "stride-halved": BEYOND_BUFFER,
            "plane-offset": BEYOND_BUFFER,
            "import-too-large": BEYOND_BUFFER,
            "import-too-small": Found("VUID-VkMemoryDedicatedAllocateInfo-image-02964"),
            "semaphore-import-not-temporary": Found("VUID-VkImportSemaphoreFdInfoKHR-handleType-07307"),
            "close-before-import": NO_DESCRIPTOR,
            "close-after-import": CLOSED_TWICE,
            "close-after-semaphore-import": CLOSED_TWICE,
            "leak-at-import": FEW_ORIGINALS,
            "leak-at-semaphore-export": LEAKED,
        },
    ),
    Plant("sway", "import-not-dedicated", Found("VUID-VkBindImageMemoryInfo-image-01445"), STRICT),
]

PIGLIT = _plants(
    PIGLIT_PROCESS,
    ("--gl",),
    {
        "no-release": NOT_RELEASED,
        "release-without-families": NOT_RELEASED,
        "release-to-other-layout": Missed("GL names the release's old layout, as an acquire may"),
        "no-semaphore-wait": NotOurs("in its one frame, GL has not touched the image yet"),
        "image-too-wide": IMAGE_DIFFERS,
        "image-too-short": IMAGE_DIFFERS,
        "image-not-sampled": Missed("GL states no usage, and its sampling is not seen"),
        "image-not-external": PLAIN_IMAGE_EXPORTED,
        "export-not-declared": NotOurs(
            "SwiftShader refuses the allocation, and piglit stops before the export"
        ),
        "leak-at-export": LEAKED,
        "leak-at-semaphore-export": Missed(
            "zink never destroys its import, so the open one may be the driver's"
        ),
    },
)
