"""Has ld.so load the interposer, which watches the calls of GL and CUDA. It is Linux's alone."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Collection, Mapping
from pathlib import Path

from vkgate.deploy import SetupError, manifest
from vkgate.deploy.temporary import private_temporary_root
from vkgate.log.other_apis import API_LIBRARIES

APIS = ("gl", "cuda")
VARIABLE = "LD_PRELOAD"
IS_AVAILABLE = sys.platform == "linux"
_OWN_PATH = "VKGATE_INTERPOSER"  # by which it follows a child that is given another LD_PRELOAD
_SEPARATORS = re.compile("[: ]")
_CHOICES = (("gl",), ("cuda",), APIS)


def staged_name(api: str, *others: str) -> str:
    """There is one library, which tells by its name what to watch."""
    return f"libvkgate_{'_'.join(name for name in APIS if name in (api, *others))}.so"


def built() -> dict[str, Path]:
    """By the name that each is staged under."""
    return {staged_name(*apis): manifest.GENERATED / "interposer.so" for apis in _CHOICES if IS_AVAILABLE}


def refusal(apis: Collection[str]) -> str:
    """Why these cannot be watched on this system, if that is so."""
    if IS_AVAILABLE or not apis:
        return ""
    options = " and ".join(f"--{api}" for api in APIS if api in apis)
    return f"{options} can be used only on Linux; leave out the option, and its key in vkgate.yaml"


def watched_by(libraries: Collection[str]) -> set[str]:
    """The APIs that are watched in a process with these libraries."""
    names = set(map(os.path.basename, libraries))
    return {api for apis in _CHOICES if staged_name(*apis) in names for api in apis}


def unwatched_in(names: Collection[str], apis: Collection[str]) -> list[str]:
    """Which of the APIs a process has loaded and does not have watched, by its libraries' names."""
    loaded = [
        api for api in APIS if api in apis and any(name.startswith(API_LIBRARIES[api]) for name in names)
    ]
    return [api.upper() for api in loaded if api not in watched_by(names)]


def inherited(base: Mapping[str, str]) -> set[str]:
    """The APIs that the programs of this environment already have watched."""
    return watched_by(_SEPARATORS.split(base.get(VARIABLE, "")))


def _without_spaces(staged: Path) -> Path:
    """ld.so ends a path at a space."""
    if not _SEPARATORS.search(str(staged)):
        return staged
    try:
        link = private_temporary_root() / f"link-{staged.name}"
        if not _SEPARATORS.search(str(link)):
            with contextlib.suppress(FileExistsError):
                link.symlink_to(staged)
            return link
        reason = "it has a space"
    except OSError as error:
        reason = f"it has a space, and no link to it can be made ({error})"
    raise SetupError(f"ld.so cannot be given {staged}, as {reason}; set XDG_CACHE_HOME to a plainer folder")


def _for_address_sanitizer(base: Mapping[str, str]) -> dict[str, str]:
    """Before glibc 2.34, libpthread starts first, and the interposer too late to step out of the sanitizer's way."""
    version = re.findall(r"\d+", getattr(os, "confstr", str)("CS_GNU_LIBC_VERSION") or "")
    given, option = base.get("ASAN_OPTIONS", ""), "verify_asan_link_order"
    if tuple(map(int, version[:2])) >= (2, 34) or option in given:
        return {}
    return {"ASAN_OPTIONS": f"{option}=0:{given}".rstrip(":")}


def environment(staged: Path, apis: Collection[str], base: Mapping[str, str]) -> dict[str, str]:
    """An outer gate's interposer is replaced, so that no call is caught twice."""
    if not apis:
        return {}
    ours = str(_without_spaces(staged) / staged_name(*apis, *inherited(base)))
    others = [e for e in _SEPARATORS.split(base.get(VARIABLE, "")) if e and not watched_by([e])]
    return {VARIABLE: ":".join([*others, ours]), _OWN_PATH: ours} | _for_address_sanitizer(base)
