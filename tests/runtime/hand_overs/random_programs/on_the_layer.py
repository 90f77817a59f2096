"""Plays a program through the real loader, with an instance of the test driver for each side. Shaders become copies."""

from harness.commands import COPIES, GENERAL, SAMPLED, USUAL, Commands, imported_image
from harness.names import OPAQUE_FD
from harness.names import SEMAPHORE_SYNC_FD as SYNC_FD
from runtime.hand_overs.random_programs.programs import Batch
from runtime.payloads.queues import wait_values

_RANGE = 1024  # bytes in a buffer's part


def _exported_buffer(gpu):
    gpu.bind(buffer := gpu.buffer(external=OPAQUE_FD, usage=COPIES), memory := gpu.allocate(export=OPAQUE_FD))
    return buffer, memory


class Player:
    def __init__(self, gpus, program):
        self._gpus, self._program, self._fences = gpus[: program.sides], program, {}
        self._resources = [self._share_resource(index) for index in range(len(program.parts))]
        self._semaphores = [self._share_semaphore(*semaphore) for semaphore in program.semaphores]

    def _share_resource(self, index):
        """By side. Each importer has an export of its own."""
        exporter, layers = self._gpus[self._program.exporters[index]], self._program.parts[index]
        if self._program.is_image[index]:
            own = exporter.image(external=OPAQUE_FD, usage=USUAL, arrayLayers=layers)
            exporter.bind(own, memory := exporter.allocate(export=OPAQUE_FD, dedicated=own))
        else:
            own, memory = _exported_buffer(exporter)

        def imported(gpu):
            if self._program.is_image[index]:
                return imported_image(gpu, exporter.export_fd(memory), usage=USUAL, arrayLayers=layers)
            gpu.bind(
                buffer := gpu.buffer(external=OPAQUE_FD, usage=COPIES),
                gpu.import_fd(exporter.export_fd(memory)),
            )
            return buffer

        return [own if gpu is exporter else imported(gpu) for gpu in self._gpus]

    def _share_semaphore(self, kind, side):
        exporter, is_timeline = self._gpus[side], kind == "timeline"
        own = exporter.semaphore(
            export={"local": None, "sync fd": SYNC_FD}.get(kind, OPAQUE_FD), timeline=is_timeline
        )
        by_side = [own if gpu is exporter else gpu.semaphore(timeline=is_timeline) for gpu in self._gpus]
        for gpu, semaphore in zip(self._gpus, by_side, strict=True):
            if gpu is not exporter and kind in ("binary", "timeline"):
                gpu.import_sync_fd(semaphore, exporter.export_sync_fd(own))
        return by_side

    def _record(self, commands, side, it):
        resource = self._resources[it.resource][side]
        if not self._program.is_image[it.resource]:
            start = it.part * _RANGE
            if it.action in ("read", "sample"):
                commands.copy_buffer(resource, offset=start, size=_RANGE)
            elif it.action in ("write", "store"):
                commands.fill(resource, start, _RANGE)
            else:
                getattr(commands, it.action)(resource, None, None, start, _RANGE)
        elif it.new_layout is not None:
            getattr(commands, it.action)(resource, it.layout, it.new_layout, it.part)
        elif it.action == "sample" and it.layout == SAMPLED:  # no copy may read that layout
            commands.move(resource, SAMPLED, GENERAL, it.part)
            commands.read(resource, GENERAL, it.part)
            commands.move(resource, GENERAL, SAMPLED, it.part)
        else:
            (commands.read if it.action in ("read", "sample") else commands.write)(
                resource, it.layout, it.part
            )

    def _submit(self, batch):
        gpu = self._gpus[batch.side]
        commands = Commands(gpu)
        for command in batch.commands:
            self._record(commands, batch.side, command)
        waits, signals = (
            {self._semaphores[semaphore][batch.side]: value for semaphore, value in operations}
            for operations in (batch.waits, batch.signals)
        )
        fence = self._fences[id(batch)] = gpu.fence()
        commands.submit(wait=waits, signal=signals, fence=fence, queue=batch.queue)

    def _send_sync_fd(self, step):
        gpu, by_side = self._gpus[step.side], self._semaphores[step.semaphore]
        fd = gpu.export_sync_fd(by_side[step.side], SYNC_FD)
        if waiter := next((it for it in self._program.batches if (step.semaphore, 0) in it.waits), None):
            self._gpus[waiter.side].import_sync_fd(by_side[waiter.side], fd, SYNC_FD, temporary=True)
        else:
            gpu.close(fd)

    def play(self):
        """Returns the ids of the hand-overs' findings."""
        for step in self._program.steps:
            if isinstance(step, Batch):
                self._submit(step)
            elif step.kind == "export":
                self._send_sync_fd(step)
            elif step.kind == "fence":
                self._gpus[step.side].wait(self._fences[id(step.batch)])
            else:
                wait_values(self._gpus[step.side], {self._semaphores[step.semaphore][step.side]: step.value})
        for gpu in self._gpus:
            gpu.wait_idle()
        return {message.id for gpu in self._gpus for message in gpu.instance.take_messages()}
