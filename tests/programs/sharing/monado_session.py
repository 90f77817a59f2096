"""Runs Monado with hello_xr for a few frames, on a headset that stands still, and leaves its pixels in screen.raw.

It prints both exit statuses. Their logs go to stderr.
"""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

FEWEST_FRAMES, MOST_FRAMES = 20, 600
WIDTH, HEIGHT = 640, 360
CLEAR_COLOUR = bytes((151, 151, 119))  # hello_xr's, as the window holds it

VARIABLES = {
    "QWERTY_ENABLE": "1",
    "XRT_NO_STDIN": "1",
    "XRT_COMPOSITOR_FORCE_XCB": "1",
    "XRT_COMPOSITOR_SCALE_PERCENTAGE": "25",
    "IPC_EXIT_ON_DISCONNECT": "1",
    "OXR_DEBUG_ENTRYPOINTS": "1",  # by which the frames are counted
    "IPC_LOG": "trace",  # which shows how each frame is handed over
    "XR_RUNTIME_JSON": "/usr/share/openxr/1/openxr_monado.json",
}


@contextlib.contextmanager
def display():
    """Yields the file that shows its screen."""
    command = f"Xvfb -displayfd 1 -nolisten tcp -extension GLX -screen 0 {WIDTH}x{HEIGHT}x24 -fbdir .".split()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
            yield Path("Xvfb_screen0")
        finally:
            server.terminate()


def run_client(screen):
    """It ends only when its input does, even after an error."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(["hello_xr", "-g", "Vulkan2"], text=True, errors="replace", **pipes) as client:
        frames, sightings = 0, 0
        for line in client.stderr:
            if not line.startswith("xr"):
                sys.stderr.write(line)
                if "[Error" in line:
                    client.stdin.close()
            elif line.startswith("xrEndFrame") and not client.stdin.closed:
                frames += 1
                picture = screen.read_bytes()[-WIDTH * HEIGHT * 4 :]  # the header names the display
                sightings += CLEAR_COLOUR in picture
                if sightings >= FEWEST_FRAMES or frames >= MOST_FRAMES:
                    Path("screen.raw").write_bytes(picture)
                    client.stdin.close()
    return client.returncode


def main():
    os.environ.update(VARIABLES)
    socket = Path(os.environ["XDG_RUNTIME_DIR"], "monado_comp_ipc")
    with display() as screen, subprocess.Popen(["monado-service"], stdout=sys.stderr) as service:
        while service.poll() is None and not socket.exists():
            time.sleep(0.02)
        print("client:", run_client(screen))
        print("service:", service.wait())


if __name__ == "__main__":
    main()
