"""`pytest --vkgate`, on small suites that call lavapipe."""

import re
import sys
from pathlib import Path

import pytest

from gate.records import NOT_DECLARED

PRELUDE = """
import subprocess, sys, pytest
from harness import Gpu, VulkanError

def correct():
    gpu = Gpu("lavapipe")
    gpu.free(gpu.allocate())

def faulty():
    gpu = Gpu("swiftshader")
    try:
        gpu.close(gpu.export_fd(gpu.allocate()))
    except VulkanError:
        pass
"""
SUITE = """
def test_before(): correct()
def test_in_process(): faulty()
def test_in_a_child(): subprocess.run([sys.executable, "-c", "import test_it; test_it.faulty()"], check=True)
def test_after(): correct()

@pytest.mark.vkgate_expect("00671")
def test_expected(): faulty()

@pytest.mark.vkgate_expect("00672")
def test_expected_in_vain(): correct()

@pytest.mark.xfail
def test_behind_xfail(): faulty(); assert False

@pytest.fixture
def messy():
    yield
    faulty()

def test_in_teardown(messy): pass

@pytest.mark.parametrize("n", range(12))
def test_repeated(n): faulty()
"""


@pytest.fixture
def pytest_on(python):
    def call(suite, *options):
        Path("test_it.py").write_text(PRELUDE + suite)
        Path("vkgate.yaml").write_text("wrappers: [{source: harness}]\nsettings: {action: skip}")
        return python("pytest", "--strict-markers", "-rfE", *options)

    return call


@pytest.mark.parametrize("options", [[], ["-n", "2"]])
def test_exactly_the_tests_with_violations_fail(pytest_on, options):
    status, out, _ = pytest_on(SUITE, "--vkgate", *options)
    failed = set(re.findall(r"^(?:FAILED|ERROR) test_it.py::test_(\S+)", out, re.MULTILINE))
    repeated = {f"repeated[{n}]" for n in range(12)}
    assert failed == {
        "in_process",
        "in_a_child",
        "expected_in_vain",
        "behind_xfail",
        "in_teardown",
        *repeated,
    }
    assert status == 1
    assert f"{NOT_DECLARED} at test_it.py:12 in faulty" in out
    assert "expected a violation of 00672" in out
    assert "not validated" not in out


def test_it_does_nothing_unless_asked(pytest_on):
    suite = """
@pytest.mark.vkgate_expect("00671")
def test_untouched():
    assert "vkgate.gate" not in sys.modules and "VKGATE_LOG" not in __import__("os").environ
"""
    status, out, _ = pytest_on(suite)
    assert (status, "vkgate" in out.partition("collected")[2]) == (0, False)


def test_a_suite_that_never_loads_the_layer_does_not_pass(pytest_on):
    status, out, _ = pytest_on("def test_nothing(): pass", "--vkgate")
    assert (status, "not validated: the layer never loaded" in out) == (3, True)
    assert pytest_on("def test_nothing(): pass", "--vkgate", "--collect-only").status == 0


def test_a_violation_outside_any_test_fails_the_session(pytest_on):
    Path("conftest.py").write_text(PRELUDE + "faulty()")
    status, out, _ = pytest_on("def test_innocent(): correct()", "--vkgate")
    assert (status, "1 passed" in out, f"outside any test: error {NOT_DECLARED}" in out) == (1, True, True)


def test_its_log_makes_a_baseline_that_it_honours(pytest_on, report):
    suite = "def test_old(): faulty()"
    assert pytest_on(suite, "--vkgate", "--vkgate-log=log.jsonl").status == 1
    report("log.jsonl", "--write-baseline", "base.json")
    assert pytest_on(suite, "--vkgate", "--vkgate-baseline=base.json").status == 0


NESTED = """
def test_correct(): correct()

@pytest.mark.vkgate_expect("00671")
def test_expected(): faulty()

def test_leak():
    gpu = Gpu("lavapipe")
    gpu.export_fd(gpu.allocate(export=1))
"""


@pytest.mark.parametrize("options", [[], ["-n", "2"], ["--vkgate-log=inner.jsonl"]])
def test_it_works_under_vkgate_run(run, options):
    Path("test_it.py").write_text(PRELUDE + NESTED + "def test_faulty(): faulty()")
    Path("vkgate.yaml").write_text("settings: {action: skip, log: both.jsonl}")
    command = "--", sys.executable, "-m", "pytest", "--vkgate", *options
    status, out, err = run(*command, "-k", "not faulty")
    assert (status, "3 passed" in out, "saw 1 export," in out, "saw 1 export," in err) == (
        0,
        True,
        True,
        True,
    )
    assert "warning VKGATE-handle-leaked" in err, "what pytest's own process logs as it exits"
    status, out, err = run(*command)
    assert (status, "1 failed" in out, "FAILED: 1 error," in err, "outside any" in out) == (
        1,
        True,
        True,
        False,
    )


@pytest.mark.parametrize("options", [[], ["-n", "2"]])
def test_a_child_that_escapes_is_named(pytest_on, modes, options):
    suite = f"""
import os
def test_child():
    correct()
    environment = dict(os.environ) if os.environ.get("KEEP") else {{"VK_ICD_FILENAMES": os.environ["VK_ICD_FILENAMES"]}}
    subprocess.run(["{modes}", "linger"], env=environment, check=True)
    with pytest.raises(ChildProcessError):
        os.wait()
"""
    status, out, _ = pytest_on(suite, "--vkgate", *options)
    assert (status, "1 passed" in out, "not validated: modes (pid" in out) == (3, True, True)
    assert pytest_on(suite.replace('get("KEEP")', 'get("PATH")'), "--vkgate", *options).status == 0


def test_requirements_count_over_all_workers(pytest_on):
    suite = """
@pytest.mark.parametrize("n", range(4))
def test_share(n):
    gpu = Gpu("lavapipe")
    gpu.close(gpu.export_fd(gpu.allocate(export=1)))
"""
    for wanted, status in (4, 0), (5, 3):
        Path("other.yaml").write_text(f"require: {{exports: {wanted}}}")
        assert pytest_on(suite, "--vkgate", "--vkgate-config=other.yaml", "-n", "2").status == status


def test_bad_configuration_is_a_usage_error(pytest_on):
    status, _, err = pytest_on("", "--vkgate", "--vkgate-baseline=gone.json")
    assert (status, "cannot read the baseline gone.json" in err) == (pytest.ExitCode.USAGE_ERROR, True)


@pytest.mark.parametrize("options", [[], ["-n", "1"]])
def test_warnings_are_shown_with_their_test(pytest_on, options):
    Path("lenient.yaml").write_text("severity: {00671: warning}\nsettings: {action: skip}")
    status, out, _ = pytest_on("def test_a(): faulty()", "--vkgate", "--vkgate-config=lenient.yaml", *options)
    assert (status, out.count("is not exportable"), "during test_it.py::test_a" in out) == (0, 1, True)
    assert "--vkgate-fail-on warning" in out and "judged 0 of 0 hand-overs" in out


def test_all_needs_no_other_option(pytest_on):
    Path("lenient.yaml").write_text("severity: {00671: warning}\nsettings: {action: skip}")
    suite = """
def test_modes():
    import os
    assert (os.environ["VKGATE_STRICT_DRIVER"], os.environ["VKGATE_EMULATE_SEMAPHORES"]) == ("true", "false")
    assert "libvkgate_gl" in open("/proc/self/maps").read()
def test_warned(): faulty()
"""
    options = "--vkgate-all", "--vkgate-no-emulate-semaphores", "--vkgate-config=lenient.yaml"
    status, out, _ = pytest_on(suite, *options)
    assert (status, "1 failed, 1 passed" in out, "FAILED test_it.py::test_warned" in out) == (1, True, True)


def test_a_retry_does_not_clear_a_violation(pytest_on):
    suite = """
tries = []
def test_once(): tries.append(1); faulty() if len(tries) == 1 else correct()
def test_flaky(): tries.append(2); correct(); assert tries.count(2) > 1
"""
    status, out, _ = pytest_on(suite, "--vkgate", "--reruns=2")
    assert (status, "1 failed, 1 passed" in out, "FAILED test_it.py::test_once" in out) == (1, True, True)
    assert f"in an earlier try: error {NOT_DECLARED}" in out


def test_options_that_do_nothing_say_so(pytest_on):
    status, out, _ = pytest_on("def test_a(): pass", "-q", "--vkgate-fail-on=warning")
    assert (status, "nothing was validated: --vkgate-fail-on needs --vkgate" in out) == (0, True)
    status, _, err = pytest_on("def test_a(): pass", "--vkgate", "--vkgate-failon=warning")
    assert (status, "did you mean --vkgate-fail-on?" in err) == (4, True)


def test_a_crash_of_pytest_does_not_lose_the_violation_before_it(pytest_on):
    status, out, err = pytest_on("import os\ndef test_crash(): faulty(); os.abort()", "--vkgate")
    assert status and (out + err).count("is not exportable") == 1 and "test_it.py:" in err


def test_a_suite_that_waits_for_all_its_children_has_none_of_the_gate_s(pytest_on):
    suite = """
import os
def test_no_child():
    correct()
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
"""
    assert pytest_on(suite, "--vkgate").status == 0
