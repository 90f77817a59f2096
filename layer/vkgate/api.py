"""All that a rule needs: `rule`, `Problem`, a class for each call, and Vulkan's structs and constants."""

from vkgate.generated.calls import *  # noqa: F403
from vkgate.generated.vk import *  # noqa: F403
from vkgate.rules.base import Problem as Problem
from vkgate.rules.base import rule as rule
from vkgate.wording import name_of as name_of
