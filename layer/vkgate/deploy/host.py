"""This operating system's half of deployment, as `host`."""

import sys

if sys.platform == "win32":
    from vkgate.deploy import windows as host
else:
    from vkgate.deploy import linux as host

__all__ = ["host"]
