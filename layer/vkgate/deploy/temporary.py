"""Where vkgate keeps files that cannot lie in the user's cache."""

import tempfile
from pathlib import Path

from vkgate.deploy.host import host


def private_temporary_root() -> Path:
    root = Path(tempfile.gettempdir(), f"vkgate-cache-{host.user_id()}")
    root.mkdir(mode=0o700, exist_ok=True)
    if not host.is_private(root):
        raise PermissionError(f"{root} is not private to this user")
    return root
