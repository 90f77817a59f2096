"""Each row of planted.py is true, and no mistake that can be planted is left out of it."""

import functools
import re

import pytest

from programs import recipes
from programs.sharing import planted, planting, runs
from programs.sharing.planted import Found, FoundAtPeer
from programs.sharing.roots import program_roots

in_chroot = pytest.mark.runs_in("chroot", "stable", roots=program_roots)
in_guest = pytest.mark.runs_in("guest", "backports", roots=program_roots)

# A race shows only if its second access comes before anybody has seen the first end, which a busy host can prevent.
RACE_ATTEMPTS = 5
# What any missing wait can lead to, if the timing falls so.
BY_CHANCE = {planted.RACE.id, "VUID-vkDestroyImage-image-01000", "VUID-vkFreeMemory-memory-00677"}
# One of each kind. Under emulation, a row takes some ten seconds.
SWAY_IN_CI = {"no-acquire", "no-release", "sample-in-other-layout", "stride-doubled", "close-after-import"}


def is_unfound_wait(plant):
    """Its program then misuses its own objects, and may do anything."""
    return plant.mistake.endswith("-wait") and not isinstance(plant.verdict, Found)


def rows(plants, is_in_ci=lambda plant: not is_unfound_wait(plant)):
    cases = [pytest.param(it, id=str(it), marks=[] if is_in_ci(it) else pytest.mark.slow) for it in plants]
    return pytest.mark.parametrize("plant", cases)


class Subject:
    """A program to plant mistakes in."""

    def __init__(self, run, plants, tmp_path_factory):
        self._run, self._plants, self._folders = run, plants, tmp_path_factory
        self._unspoiled = functools.cache(functools.partial(self._run_with, "survey"))

    def _run_with(self, mistake, process, options):
        folder = self._folders.mktemp(mistake)
        return self._run(folder, options, **planting.environment(mistake, process, folder))

    def _new_violations(self, plant):
        outcome = self._run_with(plant.mistake, plant.process, plant.options)
        assert f"planted {plant.mistake}\n" in outcome.errors, outcome.errors
        known = self._unspoiled(plant.process, plant.options).violations
        return {site: text for site, text in outcome.violations.items() if site not in known}

    def check(self, plant):
        verdict = plant.verdict
        for _ in range(RACE_ATTEMPTS if verdict == planted.RACE else 1):
            new = self._new_violations(plant)
            blamed = {(site.id, site.process): text for site, text in new.items()}
            if (planted.RACE.id, plant.process) in blamed:
                break
        if isinstance(verdict, Found):
            assert (verdict.id, plant.process) in blamed
        elif isinstance(verdict, FoundAtPeer):
            assert f"({plant.process})" in blamed.get((verdict.id, verdict.peer), ""), blamed
        else:
            assert {site.id for site in new} <= (BY_CHANCE if is_unfound_wait(plant) else set()), new

    def check_that_none_is_left_out(self):
        for process, options in {plant.process: plant.options for plant in reversed(self._plants)}.items():
            possible = set(re.findall(r"could plant ([a-z-]+)", self._unspoiled(process, options).errors))
            assert possible == {plant.mistake for plant in self._plants if plant.process == process}


@pytest.fixture(scope="module")
def monado(tmp_path_factory):
    return Subject(runs.monado, planted.MONADO, tmp_path_factory)


@pytest.fixture(scope="module")
def sway(tmp_path_factory):
    return Subject(runs.sway, planted.SWAY, tmp_path_factory)


@pytest.fixture(scope="module")
def image_display(tmp_path_factory, piglit, display):
    run = functools.partial(runs.piglit, **recipes.piglit_variables(piglit, display))
    return Subject(run, planted.PIGLIT, tmp_path_factory)


@rows(planted.PIGLIT)
def test_piglit(image_display, plant):
    image_display.check(plant)


def test_piglit_s_table_is_whole(image_display):
    image_display.check_that_none_is_left_out()


@in_chroot
@rows(planted.MONADO)
def test_monado(monado, plant):
    monado.check(plant)


@in_chroot
def test_monado_s_table_is_whole(monado):
    monado.check_that_none_is_left_out()


@in_guest
def test_sway_s_table_is_whole(sway):
    sway.check_that_none_is_left_out()


@in_guest
@rows(planted.SWAY, lambda plant: plant.mistake in SWAY_IN_CI)
def test_sway(sway, plant):
    sway.check(plant)
