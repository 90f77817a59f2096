"""Files as 0.1.0 (named 1) and 0.2.0 (named 2) wrote or had them still work. Only the logs' folders were changed.

Each vkgate*.yaml is its manual's, and dedicated_exports.py is the example of both.
test_end_to_end.py uses the other files.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PLUGIN, PLUGINS_RULE = HERE / "dedicated_exports.py", "TEAM-dedicated-exports"


@pytest.fixture
def build(project):
    shutil.copytree(HERE.with_name("programs"), project / "src")

    def program(name, *flags):
        subprocess.run(["gcc", "-g", *flags, f"src/{name}.c", "-o", name, "-lvulkan"], check=True)
        return f"./{name}"

    return program


def test_a_log_of_two_python_processes_gives_each_line_of_its_released_summary(report):
    status, out, _ = report(HERE / "log-1-two-processes.jsonl")
    released = (HERE / "log-1-two-processes.txt").read_text().splitlines()
    out = out.replace("/srv/example/vkgate/demo/gpu.py:68 in export_fd.", "gpu.py:68.")  # it now says more
    assert (status, [line for line in released if line not in out]) == (1, [])


def test_the_example_plugin_and_a_baseline_of_its_findings(run, build):
    command = "--plugin", PLUGIN, "--", build("modes"), "send"
    status, _, err = run(*command)
    assert (status, f"error {PLUGINS_RULE} at src/modes.c" in err) == (1, True)
    status, _, err = run("--baseline", HERE / "baseline-1-plugin.json", *command)
    assert (status, "0 errors, 0 warnings, 2 baselined" in err) == (0, True)


def test_the_manuals_configuration(run, build, project):
    (project / "ci").mkdir()
    shutil.copy(HERE / "vkgate.yaml", project)
    shutil.copy(PLUGIN, project / "ci/rules.py")
    shutil.copy(HERE / "baseline-1.json", project / "vkgate-baseline.json")
    status, _, err = run("--", build("app", "-DSECOND_SITE"))
    assert (status, "2 baselined" in err, "vkgate.yaml:17: Not our code." in err) == (0, True, True)
    status, _, err = run("--", build("modes"), "share")
    assert (status, f"error {PLUGINS_RULE} at src/modes.c" in err) == (1, True)


def test_a_log_with_symbols_a_history_and_an_outcome_gives_its_released_summary(report):
    shutil.copy(HERE / "log-2.jsonl", ".")
    status, out, _ = report("log-2.jsonl", "--html=page", "--sarif=sarif")
    assert (status, out) == (1, (HERE / "log-2.txt").read_text())
    assert 'class="lanes"' in Path("page").read_text()
    Path("vkgate.yaml").write_text("suppressions: [{id: '*', reason: all}]")
    assert report("log-2.jsonl").status == 4


@pytest.mark.parametrize(("more", "status"), [("", 0), ("other(count, words) + ", 1)])
def test_a_baseline_with_routes_accepts_only_those(run, build, more, status):
    Path("src/main.c").write_text(f"""#define main suite
#include "app.c"
#undef main
int other(int count, char **words) {{ return suite(count, words); }}
int main(int count, char **words) {{ return {more}suite(count, words); }}""")
    assert run("--baseline", HERE / "baseline-2.json", "--", build("main")).status == status


def test_the_second_manuals_configuration(run, build, project):
    (project / "ci").mkdir()
    shutil.copy(HERE / "vkgate-2.yaml", "vkgate.yaml")
    shutil.copy(PLUGIN, "ci/rules.py")
    shutil.copy(HERE / "baseline-2.json", "vkgate-baseline.json")
    status, _, err = run("--", build("app"))
    assert (status, "1 baselined" in err, "names the program compositor" in err, "no rule" in err) == (
        3,
        True,
        True,
        False,
    )
    status, _, err = run("--", build("modes"), "share")
    assert (status, f"error {PLUGINS_RULE} at src/modes.c" in err) == (1, True)
