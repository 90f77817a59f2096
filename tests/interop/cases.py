"""Runs a module's cases one after the other in a child that has the interposer, which pytest's process cannot get."""

import functools
import json
import os
import runpy
import traceback

from harness import layers, run_child
from vkgate.deploy import interposer
from vkgate.deploy.stage import stage

ZINK = {"LIBGL_ALWAYS_SOFTWARE": "1", "MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink"}


def watched(*apis, base=os.environ):
    return interposer.environment(stage(), apis or interposer.APIS, base)


def play(path):
    """In the child: prints where each case's records begin and end, and its failure."""
    cases = runpy.run_path(path)["case"]
    arguments, log, results = cases.set_up(), os.environ["VKGATE_LOG"], {}
    for name, (function, _, _) in cases.declared.items():
        before, failure = len(layers.read_log(log)), ""
        try:
            function(*arguments)
        except Exception:
            failure = traceback.format_exc()
        results[name] = before, len(layers.read_log(log)), failure
    print(json.dumps(results), flush=True)


class Cases:
    """`set_up` returns the arguments of each case. `options` go to run_child."""

    def __init__(self, set_up, variables=None, **options):
        self.set_up, self._variables, self._options = set_up, variables or {}, options
        self.declared = {}

    def __call__(self, expected="", words="", name=""):
        """The case gives just one report, with this id and these words, or else none."""

        def declare(function):
            self._path = function.__code__.co_filename
            assert (name or function.__name__) not in self.declared
            self.declared[name or function.__name__] = function, expected, words
            return function

        return declare

    @property
    def names(self):
        return list(self.declared)

    @functools.cached_property
    def _finished(self):
        variables = watched() | self._variables
        return run_child(play, self._path, variables=variables, timeout=300, check=False, **self._options)

    def judge_all(self):
        """As one test, where each costs much."""
        failures = []
        for name in self.names:
            try:
                self.judge(name)
            except AssertionError as failure:
                failures.append(str(failure))
        assert not failures, "\n".join(dict.fromkeys(failures))

    def reports(self, name):
        self._finished.went_well()
        start, end, failure = json.loads(self._finished.stdout.splitlines()[-1])[name]
        assert not failure, f"{name}: {failure}"
        return [record for record in self._finished.records()[start:end] if record["type"] == "violation"]

    def judge(self, name):
        _, expected, words = self.declared[name]
        reports = self.reports(name)
        told = [f"{report['function']}: {report['location']} {report['message']}" for report in reports]
        assert [report["id"] for report in reports] == expected.split(), (name, told)
        assert words in " ".join(told), (name, told)
        layers.note_triggered(expected.split())
