"""Runs a command in a root on the host's kernel. Its mounts and its processes end with it."""

import os

from kernel.machine.commands import output_of

# The same in the chroot and under QEMU, so that the layer that one stages serves the other.
VARIABLES = {
    "PATH": "/usr/sbin:/usr/bin",
    "HOME": "/tmp",
    "LC_ALL": "C.UTF-8",
    "CC": "gcc",
    "PYTHONPATH": "/work/layer:/work/tests",
    "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    "XDG_CACHE_HOME": "/work/build/cache",
    "XDG_RUNTIME_DIR": "/tmp",
    "MESA_SHADER_CACHE_DISABLE": "true",
    "NODEVICE_SELECT": "1",
}

_ENTER = """
root=$1 work=$2 results=$3; shift 3
mount -t proc proc "$root/proc"
mount -t tmpfs tmp "$root/tmp"
mount -t tmpfs dev "$root/dev"
mkdir "$root/dev/shm"
for node in null urandom zero; do
    touch "$root/dev/$node"
    mount --bind "/dev/$node" "$root/dev/$node"
done
[ -z "$work" ] || mount --bind "$work" "$root/work"
[ -z "$results" ] || mount --bind "$results" "$root/results"
PATH=$PATH:/usr/sbin exec chroot "$root" /usr/bin/env -i -C /work "$@"
"""


def command(root, script, work="", results=""):
    """`work` and `results` are the host's folders to show as /work and /results."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    variables = [f"{name}={value}" for name, value in VARIABLES.items()]
    namespaces = ["unshare", *as_root, "--mount", "--pid", "--kill-child"]
    namespaces += ["setpriv", "--bounding-set", "-sys_nice"]  # or Monado takes real-time priority on the host
    return [*namespaces, "sh", "-ec", _ENTER, "sh", root, work, results, *variables, "sh", "-ec", script]


def run(root, script, work=""):
    return output_of(*command(root, script, work))
