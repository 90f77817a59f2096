"""`vkgate_add_test`, as a wheel installs it, with real CMake and ctest."""

import json
import re
import shutil

import pytest

from runtime.entry.support import HOSTS, UNDECLARED, User, program

PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(example {languages})
enable_testing()
find_package(vkgate REQUIRED)
{tests}
"""
TESTS = """
vkgate_add_test(NAME correct COMMAND app correct)
add_executable(app plain.c)
target_include_directories(app PRIVATE "{driver}")
target_link_libraries(app vulkan dl m pthread -rdynamic)
vkgate_add_test(NAME faulty COMMAND app faulty OPTIONS --junit "a report.xml"
                WORKING_DIRECTORY "${{PROJECT_SOURCE_DIR}}")
vkgate_add_test(NAME suppressed CONFIG lenient.yaml COMMAND app faulty)
vkgate_add_test(NAME no_vulkan COMMAND true)
vkgate_add_test(NAME elsewhere COMMAND app faulty CONFIGURATIONS Other)
"""


@pytest.fixture
def user(tmp_path, from_wheel):
    assert shutil.which("cmake"), "cmake is missing; install the Debian package cmake"
    user = User(tmp_path / "a project")
    user.variables["PATH"] += f":{from_wheel.parent}"
    return user


def configure(user, tests, languages="NONE", status=0):
    (user.home / "CMakeLists.txt").write_text(PROJECT.format(tests=tests, languages=languages))
    return user.run("cmake", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug", status=status)


def test_ctest_has_the_gates_verdicts(user):
    shutil.copytree(HOSTS, user.home, dirs_exist_ok=True)
    (user.home / "lenient.yaml").write_text("suppressions: [{id: '00671', reason: on purpose}]")
    configure(user, TESTS.format(driver=HOSTS.parents[2] / "driver"), "C")
    user.run("cmake", "--build", "build")
    said = user.run("ctest", "--test-dir", "build", "--output-on-failure", status=8).stdout
    verdicts = dict(re.findall(r"Test +#\d+: (\w+) \W+(\w+)", said))
    assert verdicts == {
        "correct": "Passed",
        "faulty": "Failed",
        "suppressed": "Passed",
        "no_vulkan": "Failed",
    }
    assert UNDECLARED in said and UNDECLARED in (user.home / "a report.xml").read_text()


def test_arguments_stay_whole(user, from_wheel):
    configure(user, r'vkgate_add_test(NAME words COMMAND echo "a;b" "" "\${x} \"]]" --log)')
    [test] = json.loads(user.run("ctest", "--test-dir", "build", "--show-only=json-v1").stdout)["tests"]
    gate = [str(from_wheel), "run", "--ctest", "--source-dir", str(user.home), "--"]
    assert test["command"] == [*gate, "echo", "a;b", "", '${x} "]]', "--log"]


PROPERTIES = """
function(add name script)
  vkgate_add_test(NAME ${{name}} COMMAND sh -c "${{script}}" "{app}")
  set_tests_properties(${{name}} PROPERTIES ${{ARGN}})
endfunction()
add(skips "exit 77" SKIP_RETURN_CODE 77)
add(skips_after_a_violation "$0 faulty; exit 77" SKIP_RETURN_CODE 77)
add(says_skip "echo SKIP" SKIP_REGULAR_EXPRESSION SKIP)
add(says_skip_after_a_violation "$0 faulty; echo SKIP" SKIP_REGULAR_EXPRESSION SKIP)
add(fails_where_4_skips "$0 correct; exit 1" SKIP_RETURN_CODE 4)
add(violates_where_1_skips "$0 faulty" SKIP_RETURN_CODE 1)
add(matches "$0 correct; exit 9" PASS_REGULAR_EXPRESSION finished)
add(matches_and_violates "$0 faulty; echo finished" PASS_REGULAR_EXPRESSION finished FAIL_REGULAR_EXPRESSION oops)
add(matches_unvalidated "echo finished" PASS_REGULAR_EXPRESSION finished)
add(matches_and_crashes "$0 correct; kill -SEGV $$" PASS_REGULAR_EXPRESSION finished)
vkgate_add_test(NAME lenient COMMAND "{app}" faulty)
vkgate_add_test(NAME ALL ALL COMMAND "{app}" faulty)
"""


def test_properties_keep_their_meaning_and_a_new_configuration_is_seen(user):
    configure(user, PROPERTIES.format(app=program("plain")))

    def verdicts(*options):
        said = user.run("ctest", "--test-dir", "build", *options, status=8).stdout
        return dict(re.findall(r"Test +#\d+: (\w+) \W+(\w+)", said))

    found = verdicts()
    assert {name: verdict for name, verdict in found.items() if verdict != "Failed"} == {
        "skips": "Skipped",
        "says_skip": "Skipped",
        "says_skip_after_a_violation": "Subprocess",  # terminated
        "matches": "Passed",
    }
    assert len(found) == 12
    (user.home / "vkgate.yaml").write_text("severity: {00671: warning}")
    assert verdicts("-R", "lenient|ALL") == {"lenient": "Passed", "ALL": "Failed"}


@pytest.mark.parametrize(
    ("tests", "cause"),
    [
        ("vkgate_add_test(name app)", "expected NAME or COMMAND"),
        ("vkgate_add_test(NAME name)", "needs a NAME and a COMMAND"),
        ('set(VKGATE_EXECUTABLE "")\nvkgate_add_test(NAME name COMMAND app)', "vkgate was not found"),
    ],
)
def test_bad_input(user, tests, cause):
    assert cause in configure(user, tests, status=1).stderr
