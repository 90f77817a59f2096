"""Two images over one payload are the same image."""

from vkgate.generated import calls
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.checks.use.following import is_alone
from vkgate.runtime.reporting.problem import Problem
from vkgate.runtime.system.bridge import load


@rule("VKGATE-shared-image-differs", severity="warning")
def bound_image_has_the_exporters_shape(
    call: calls.BindImageMemory | calls.BindImageMemoryInfo,
) -> Problem | None:
    """An image in imported memory has the format, extent, tiling and offset of the exporter's image there."""
    image, memory = call.image, call.memory
    if memory is None or memory.source is None or memory.source.facts is None or not image.is_followed:
        return None
    if is_alone(memory) and memory.source.facts.dedicated:
        return None  # two dedicated images have a rule of the specification's
    if image.disjoint or (needs := image.requirements(call.device)) is None:
        return None
    images = load("vkgate.runtime.payloads.hand_overs.exported_images")
    ours, theirs = image.shape(call.memoryOffset, call.memoryOffset + needs.size), images.find(memory)
    problem: Problem | None = theirs and images.difference(theirs, "image", ours, memory, is_read=False)
    return problem
