"""Fetches Debian's packages with an apt state of its own, so that the host's stays as it is."""

import os
import re
import tempfile
from pathlib import Path

from kernel.machine.commands import SetupError, output_of

KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")

# The host's proxies and credentials still apply. Its hooks would act on the host's own cache.
_SETTINGS = """
#clear APT::Update;
#clear APT::Architectures;
#clear APT::Default-Release;
APT::Architecture "amd64";
APT::Install-Recommends "false";
APT::Sandbox::User "root";
APT::Update::Error-Mode "any";
Acquire::GzipIndexes "false";
Acquire::IndexTargets::deb::Contents-deb::DefaultEnabled "false";
Acquire::IndexTargets::deb::DEP-11::DefaultEnabled "false";
Acquire::Languages "none";
Acquire::Retries "3";
Dir::Cache "{folder}";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Etc::Preferences "{folder}/empty";
Dir::Etc::PreferencesParts "{folder}/parts";
Dir::Etc::SourceList "{folder}/sources.list";
Dir::Etc::SourceParts "{folder}/parts";
Dir::State "{folder}";
Dir::State::status "{folder}/empty";
"""


def mirror():
    if chosen := os.environ.get("DEBIAN_MIRROR"):
        return chosen
    if known := output_of("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split():
        return known[0]
    raise SetupError("apt knows no Debian mirror: run `apt-get update`, or set DEBIAN_MIRROR to one's URL")


class Archive:
    def __init__(self, folder, suites):
        self._folder = folder
        for name in ("archives/partial", "lists/partial", "parts"):
            (folder / name).mkdir(parents=True)
        (folder / "empty").touch()
        (folder / "settings").write_text(_SETTINGS.format(folder=folder))
        url = mirror()
        sources = [f"deb [signed-by={KEYRING}] {url} {suite} main\n" for suite in suites]
        (folder / "sources.list").write_text("".join(sources))
        self._apt("apt-get", "update")

    def _apt(self, program, *arguments, **options):
        english = os.environ | {"LC_ALL": "C"}
        return output_of(program, "-q", "-c", self._folder / "settings", *arguments, env=english, **options)

    def fetch(self, suite, packages):
        """The files of these packages and of all that they need, less those of earlier calls."""
        before = set(self._folder.glob("archives/*.deb"))
        self._apt("apt-get", "install", "--yes", "--download-only", "--target-release", suite, *packages)
        return sorted(set(self._folder.glob("archives/*.deb")) - before)

    def closure(self, suite, packages):
        """The names of these packages and of all that they need."""
        plan = self._apt("apt-get", "install", "--simulate", "--target-release", suite, *packages)
        return set(re.findall(r"^Inst (\S+)", plan, re.MULTILINE))

    def fetch_alone(self, suite, packages):
        """The files of these packages, without what they need."""
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        self._apt("apt-get", "download", "--target-release", suite, *sorted(packages), cwd=folder)
        return sorted(folder.glob("*.deb"))

    def fetch_kernel(self, suite):
        """Its version and its files. Newer kernels come in several packages, each named for the version."""
        needs = self._apt("apt-cache", "depends", "--important", f"linux-image-amd64/{suite}")
        if not (found := re.search(r"linux-image-(\d\S+)", needs)):
            raise SetupError(f"linux-image-amd64 of {suite} names no kernel:\n{needs}")
        parts = self._apt("apt-cache", "depends", "--important", found[0])
        packages = set(re.findall(rf"linux-[a-z-]+-{re.escape(found[1])}", parts))
        return found[1], self.fetch_alone(suite, packages)
