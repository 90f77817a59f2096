"""All that a rule needs: `rule`, `Problem`, a class for each call, and Vulkan's structs and constants."""

from vkgate.generated.calls import *  # noqa: F403
from vkgate.generated.vk import *  # noqa: F403
from vkgate.runtime.checks.declare import rule as rule
from vkgate.runtime.objects import barrier as _barrier
from vkgate.runtime.objects.barrier import BufferMemoryBarrier as BufferMemoryBarrier
from vkgate.runtime.objects.barrier import BufferMemoryBarrier2 as BufferMemoryBarrier2
from vkgate.runtime.objects.barrier import ImageMemoryBarrier as ImageMemoryBarrier
from vkgate.runtime.objects.barrier import ImageMemoryBarrier2 as ImageMemoryBarrier2
from vkgate.runtime.objects.commands.use import Use as Use
from vkgate.runtime.reporting.enumerants import name_of as name_of
from vkgate.runtime.reporting.problem import Problem as Problem

VK_QUEUE_FAMILY_IGNORED = _barrier.IGNORED
VK_QUEUE_FAMILY_EXTERNAL = _barrier.EXTERNAL
VK_QUEUE_FAMILY_FOREIGN_EXT = _barrier.FOREIGN
