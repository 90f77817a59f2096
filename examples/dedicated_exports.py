from vkgate.api import (
    AllocateMemory,
    Problem,
    VkExportMemoryAllocateInfo,
    VkMemoryDedicatedAllocateInfo,
    rule,
)


@rule("TEAM-dedicated-exports", when=VkExportMemoryAllocateInfo)
def exports_are_dedicated(call: AllocateMemory) -> Problem | None:
    dedicated = call.find(VkMemoryDedicatedAllocateInfo)
    if not (dedicated and (dedicated.image or dedicated.buffer)):
        return Problem("pNext", "exports memory that is not dedicated; chain a VkMemoryDedicatedAllocateInfo")
    return None
