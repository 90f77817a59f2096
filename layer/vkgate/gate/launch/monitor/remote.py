"""A monitor in a process of its own, for pytest: a thread there would be seen by the tests, and by the layer."""

import json
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import vkgate
from vkgate.gate.launch.monitor import Candidate, Monitor


class RemoteMonitor:
    """Watches this process, and what it starts."""

    def __init__(self, variables: dict[str, str]) -> None:
        self.saw_loader, self.without_variables = False, ""
        self.candidates: list[Candidate] = []
        self.running: set[int] = set()
        command = [sys.executable, "-m", __name__, str(os.getpid()), json.dumps(variables)]
        home = Path(vkgate.__file__).parents[1]  # the user's folder may have modules of any name
        self._helper = subprocess.Popen(command, cwd=home, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._helper.stdout
        self._helper.stdout.read(1)  # it is ready
        if sys.platform != "win32":
            self._helper.wait()

    def finish(self) -> bool:
        """Fetches what it has seen. False if it has failed."""
        assert self._helper.stdin and self._helper.stdout
        try:
            with self._helper:
                os.write(self._helper.stdin.fileno(), b"\n")  # a forked test may hold the pipe open
                self.saw_loader, self.without_variables, self.candidates, self.running = pickle.load(
                    self._helper.stdout
                )
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            return False
        return True


def _serve(root: int, variables: dict[str, str]) -> None:
    if sys.platform != "win32":
        if os.fork():  # a test that waits for all its children must not wait for this one
            os._exit(0)
        os.setsid()
    monitor = Monitor(root, True, variables)
    listener = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()
    sys.stdout.buffer.write(b"\n")
    sys.stdout.buffer.flush()
    while listener.is_alive():
        listener.join(monitor.look())
    seen = monitor.saw_loader, monitor.without_variables, monitor.candidates, monitor.running()
    pickle.dump(seen, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), json.loads(sys.argv[2]))
