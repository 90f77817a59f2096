"""GL's semaphores. The layouts of glWaitSemaphoreEXT are an acquire, and those of glSignalSemaphoreEXT a release."""

from __future__ import annotations

from vkgate.generated import vk
from vkgate.runtime.hand_overs import events
from vkgate.runtime.hand_overs.actions import ACQUIRE, RELEASE
from vkgate.runtime.hand_overs.events import Command, Operation
from vkgate.runtime.hand_overs.layouts import UNDEFINED
from vkgate.runtime.interop import placements
from vkgate.runtime.interop.calls import signed, unsigned
from vkgate.runtime.interop.gl_work.queues import Touch, WorkCall, give_up_order
from vkgate.runtime.interop.gl_work.syncs import give_up
from vkgate.runtime.interop.records import GlSemaphore, GlTexture
from vkgate.runtime.objects import subresources
from vkgate.runtime.payloads.hand_overs.transaction import Transaction
from vkgate.runtime.system.bridge import array

_LAYOUTS = {
    0: UNDEFINED,
    0x958D: vk.VK_IMAGE_LAYOUT_GENERAL,
    0x958E: vk.VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
    0x958F: vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    0x9590: vk.VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    0x9591: vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
    0x9592: vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
    0x9593: vk.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
    0x9530: vk.VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    0x9531: vk.VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
}


class HandOver(WorkCall):
    def read(self) -> bool:
        """Before the driver, so that the side that waits for a signal already finds the release."""
        if (queue := self.find_queue()) is None:
            give_up()
            return False
        is_wait, semaphore = (
            self.command == "glWaitSemaphoreEXT",
            self.context.find(GlSemaphore, unsigned(self.args[0])),
        )
        # A timeline's values are not watched, and a wait for one may come before its signal.
        is_followed = semaphore is not None and not semaphore.timeline
        if is_wait and not is_followed:
            give_up_order()
        transfers = self._transfers(is_wait)
        with Transaction(self.context.instance) as transaction:
            work = queue.begin(transaction, self)
            if is_followed:
                key = transaction.key_of(semaphore.holding)
                (work.waits if is_wait else work.signals).append(Operation(events.BINARY, key, key))
            elif semaphore is not None:
                transaction.distrust(semaphore.holding)
            work.has_unknown_wait = is_wait and not is_followed
            queue.submit(transaction, work, transfers)
            if not is_followed:
                queue.expose(transaction, queue.number)
        queue.forget_told()
        queue.look_again()
        return False

    def _transfers(self, is_wait: bool) -> list[Touch]:
        count, names, given = self.args[3:6]
        textures = self.listed(GlTexture, count, names)
        layouts = array("uint32_t", given, signed(count)) if any(textures) else None
        transfers: list[Touch] = []
        for index, (texture, layout) in enumerate(
            zip(textures, map(_LAYOUTS.get, layouts or ()), strict=False)
        ):
            if texture is None or texture in textures[:index]:
                continue
            spans, field = [(0, subresources.count(texture))], f"textures[{index}]"
            if not is_wait:
                transfers.append((texture, Command(RELEASE, spans, 0, field, None, layout or None)))
                continue
            if layout:
                placements.rely_on(self.context.blocks, texture.binding.holding.payload, texture)
            transfers.append((texture, Command(ACQUIRE, spans, 0, field, layout)))
        return transfers
