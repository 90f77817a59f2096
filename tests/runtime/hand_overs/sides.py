"""Two instances that share an image, and the steps of their turns."""

from harness.commands import DESTINATION, GENERAL, SOURCE, UNDEFINED, Commands, exported_image, imported_image
from harness.names import OPAQUE_FD

NOT_ACQUIRED, NOT_RELEASED, RACE = "VKGATE-not-acquired", "VKGATE-not-released", "VKGATE-race"
DISCARDED, LAYOUT = "VKGATE-contents-discarded", "VKGATE-layout-differs"
MEMORY_ONLY = ["VK_KHR_external_memory_fd", "VK_KHR_synchronization2"]
TAKEN = [("acquire", GENERAL, SOURCE), ("read", SOURCE)]
RETURNED = [*TAKEN, ("release", SOURCE, GENERAL)]


def painted(*where):
    return [("move", UNDEFINED, DESTINATION, *where), ("clear", DESTINATION, *where)]


def given(*where):
    return [*painted(*where), ("release", DESTINATION, GENERAL, *where)]


def recorded(gpu, resource, steps, **options):
    """Each step is a method of Commands, and its arguments after the resource."""
    commands = Commands(gpu, **options)
    for name, *arguments in steps:
        keywords = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
        getattr(commands, name)(resource, *arguments, **keywords)
    return commands


def play(gpu, resource, steps, *ids, **options):
    """Submits the steps and waits for them. Returns the messages."""
    with gpu.reports(*ids) as said, recorded(gpu, resource, steps, **options):
        pass
    return said


def start(gpu, resource, steps, *ids, **submit):
    """As `play`, but nothing waits for the work."""
    with gpu.reports(*ids) as said:
        recorded(gpu, resource, steps).submit(**submit)
    return said


class Pair:
    def __init__(self, make_gpu, driver="test-driver", handle_type=OPAQUE_FD, gpu=None, **members):
        self.one, self.other = (make_gpu(driver, **gpu or {}) for _ in range(2))
        self.theirs, fd = exported_image(self.one, handle_type, **members)
        self.ours = imported_image(self.other, fd, handle_type, **members)

    def producer(self, steps, *ids, **options):
        return play(self.one, self.theirs, steps, *ids, **options)

    def consumer(self, steps, *ids, **options):
        return play(self.other, self.ours, steps, *ids, **options)

    def start_producer(self, steps, *ids, **submit):
        return start(self.one, self.theirs, steps, *ids, **submit)

    def start_consumer(self, steps, *ids, **submit):
        return start(self.other, self.ours, steps, *ids, **submit)

    def semaphores(self, timeline=False, value=0):
        """The producer's and the consumer's, with one payload."""
        theirs = self.one.semaphore(export=OPAQUE_FD, timeline=timeline, value=value)
        self.other.import_sync_fd(
            ours := self.other.semaphore(timeline=timeline), self.one.export_sync_fd(theirs)
        )
        return theirs, ours
