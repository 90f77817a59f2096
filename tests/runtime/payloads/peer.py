"""A process under the layer that does what a test tells it, over a socket."""

import ctypes
import json
import os
import socket
import subprocess
import sys

from harness import Gpu, VulkanError, layers, vk
from harness.child import child_environment, command_for
from harness.commands import exported_image, imported_image
from harness.instance import Instance
from harness.names import OPAQUE_FD
from runtime.hand_overs.sides import recorded
from runtime.payloads.kinds import KINDS


class Actions:
    """Runs in the peer. `mail` is a socket to the other peer."""

    def __init__(self, driver, mail):
        self.instance, self.mail, self.objects = Instance(driver), socket.socket(fileno=mail), []
        self.dup, self.dup2, self.close = os.dup, os.dup2, os.close

    def _keep(self, handle):
        self.objects.append(handle)
        return len(self.objects) - 1

    def begin(self):
        self.gpu = Gpu(instance=self.instance)

    def leave(self):
        sys.exit()

    def end(self):
        self.gpu.destroy()

    def make(self, kind, size):
        return self._keep(
            self.gpu.allocate(export=OPAQUE_FD, size=size) if size else KINDS[kind].make(self.gpu)
        )

    def export(self, kind, index):
        return KINDS[kind].export(self.gpu, self.objects[index])

    def take(self, kind, size, fd):
        return self._keep(self.gpu.import_fd(fd, size=size) if size else KINDS[kind].take(self.gpu, fd))

    def offer_image(self, members):
        image, fd = exported_image(self.gpu, **members)
        self.send(fd)
        os.close(fd)
        return self._keep(image)

    def take_image(self, members):
        return self._keep(imported_image(self.gpu, self.receive(), **members))

    def play(self, index, steps, options):
        """Each step is a method of Commands, and its arguments after the image."""
        self.start(index, steps, options)
        self.gpu.wait_idle()

    def start(self, index, steps, options):
        recorded(self.gpu, self.objects[index], steps, **options).submit()

    def offer_timeline(self):
        self.send(
            fd := self.gpu.export_sync_fd(timeline := self.gpu.semaphore(export=OPAQUE_FD, timeline=True))
        )
        os.close(fd)
        return self._keep(timeline)

    def take_timeline(self):
        self.gpu.import_sync_fd(timeline := self.gpu.semaphore(timeline=True), self.receive())
        return self._keep(timeline)

    def take_turn(self, index, steps, timeline, awaited, signalled):
        """Between two values of a timeline."""
        timeline = self.objects[timeline]
        recorded(self.gpu, self.objects[index], steps).submit({timeline: awaited}, {timeline: signalled})

    def fork(self, exits):
        """The child does nothing, and either runs the exit handlers or does not."""
        if not (child := os.fork()):
            (ctypes.CDLL(None).exit if exits else os._exit)(0)
        return os.waitpid(child, 0)[1]

    def free(self, index):
        self.gpu.free(self.objects[index])

    def send(self, fd):
        socket.send_fds(self.mail, [b"."], [fd])

    def receive(self):
        return socket.recv_fds(self.mail, 1, 1)[1][0]


def serve(driver, mail):
    actions = Actions(driver, mail)
    while (request := json.loads(input())) is not None:
        try:
            result = getattr(actions, request[0])(*request[1:])
        except VulkanError as error:
            assert error.result == vk.VK_ERROR_VALIDATION_FAILED, error
            result = None
        print(json.dumps([result, [message.id for message in actions.instance.take_messages()]]), flush=True)
    actions.instance.destroy()


class Peer:
    def __init__(self, driver, mail, log, **variables):
        environment = (
            child_environment() | layers.session().environment | {"VKGATE_LOG": str(log)} | variables
        )
        command, pipe = command_for(serve, driver, mail.fileno()), subprocess.PIPE
        self._process = subprocess.Popen(
            command, env=environment, stdin=pipe, stdout=pipe, text=True, pass_fds=[mail.fileno()]
        )

    def ask(self, *request):
        """Returns the action's result, and the ids that it gave."""
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def __call__(self, *request, reports=None):
        """Demands that the action gives this one report, or none."""
        result, ids = self.ask(*request)
        assert ids == ([layers.full_id(reports)] if reports else []), (request, ids)
        return result

    @property
    def pid(self):
        return self._process.pid

    def is_running(self):
        return self._process.poll() is None

    def abandon(self):
        """It exits with its device alive."""
        self._process.communicate('["leave"]\n', timeout=30)

    def kill(self):
        self._process.kill()
        self._process.communicate()

    def crash(self):
        """It is killed, and nothing has reaped it yet."""
        self._process.kill()
        os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOWAIT)

    def close(self):
        self._process.stdin.close()
        self._process.stdout.close()

    def exit(self):
        self._process.communicate("null\n", timeout=30)
        return self._process.returncode
