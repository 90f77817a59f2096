"""The build finds one order for a call's steps, whatever the order of their modules' imports, or fails."""

from itertools import permutations
from types import SimpleNamespace

import pytest

from vkxml import GeneratorError
from vkxml.entries.step_order import in_order


def step(name, after=(), before=()):
    def function():
        pass

    function.__module__, function.__name__ = name.split(".")
    after, before = ([other.function for other in others] for others in (after, before))
    return SimpleNamespace(function=function, after=after, before=before)


def names(*steps):
    return [function.__name__ for function in in_order(steps, "the steps")]


def test_the_order_does_not_depend_on_the_imports():
    add, name = step("records.add"), step("records.name")
    modules = [add, name], [step("use.follow", after=[name])], [step("log.begin", before=[add])]
    for imported in permutations(modules):
        assert names(*(it for module in imported for it in module)) == ["begin", "add", "name", "follow"]


def test_two_modules_that_name_no_order_fail_the_build():
    add = step("records.add")
    with pytest.raises(GeneratorError, match=r"no order: give log\.write or use\.follow an after="):
        names(add, step("use.follow", after=[add]), step("log.write", after=[add]))


def test_a_step_of_another_call_settles_nothing():
    with pytest.raises(GeneratorError, match="no order"):
        names(step("records.add"), step("use.follow", after=[step("records.drop")]))


def test_a_circle_fails_the_build():
    add, name = step("records.add"), step("records.name")
    with pytest.raises(GeneratorError, match="in a circle"):
        names(add, name, step("use.follow", after=[name], before=[add]))
