"""The option, the key and the summary, under `vkgate run` and pytest."""

from pathlib import Path

import pytest

from gate.conftest import project, python, report, run  # noqa: F401
from harness import compile_c, layers, paths
from strict.asking import REMARK
from vkgate.gate import config
from vkgate.gate.files import UsageError

# ruff: noqa: F811
ON, GIVEN = "The strict driver is on (", "Strict answer given to program: "
PADDED, TIGHT = "size 65536\n", "size 16384\n"


@pytest.fixture(scope="module")
def program():
    return compile_c(Path(__file__).with_name("program.c"), "-lvulkan")


def test_a_cut_corner_passes_only_with_the_mode_off(run, program):
    status, out, err = run("--", program, "undedicated")
    assert (status, out, "strict" in err.replace(str(paths.TESTS.parent), "")) == (0, TIGHT, False)
    status, out, err = run("--strict-driver", "--", program, "undedicated", VKGATE_STRICT_DRIVER="false")
    assert (status, out) == (1, PADDED) and ON in err and REMARK in err and GIVEN not in err


def test_a_program_that_fails_by_itself_is_told_its_answers(run, report, program):
    status, _, err = run("--strict-driver", "--log", "log.jsonl", "--", program, "insists")
    again = report("log.jsonl")
    assert status == again.status == 4
    for summary in (err, again.out):
        assert f"{GIVEN}buffers and images need more memory" in summary and "sync descriptor" not in summary


def test_a_child_that_chooses_its_own_layers_has_it_too(run, program):
    status, out, _ = run(
        "--strict-driver", "--", "env", "VK_INSTANCE_LAYERS=", "VK_LAYER_PATH=/none", program
    )
    assert (status, out) == (0, PADDED)


@pytest.mark.parametrize("is_current", [False, True])
def test_the_khronos_layer_takes_it_for_the_driver(run, program, is_current):
    chosen = {"VK_LAYER_PATH": layers.layer_environment("khronos")["VK_LAYER_PATH"]} if is_current else {}
    options = "--strict-driver", "--khronos", "--fail-on", "warning", "--log", "log.jsonl", "--", program
    assert run(*options, **chosen)[:2] == (0, PADDED)
    status, _, err = run(*options, "undedicated", **chosen)
    assert status == 1 and REMARK in err
    # With vkgate's own report out of the way, the Khronos layer is seen to have had the strict answer.
    chosen |= {"VK_INSTANCE_LAYERS": layers.KHRONOS, "VKGATE_MESSAGE_ID_FILTER": "02964,10737"}
    assert (
        "VkMemoryDedicatedAllocateInfo-image-0"
        in run("--strict-driver", "--", program, "guesses", **chosen).out
    )


def test_the_key_reaches_the_layer(run, program, project):
    (project / "vkgate.yaml").write_text("strict_driver:\n  sizes: false\n  fail_imports: 1\n")
    status, out, err = run("--fail-on", "warning", "--", program)
    assert (status, out) == (0, f"{TIGHT}import failed\n")
    assert (
        f"{ON}dedicated, pitches, memory_types, host_pointers, sync_fd, slow_work, fail_imports: 1)." in err
    )


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("strict_driver: yes\nfail_imports: 3", {"strict_driver": "True", "fail_imports": "3"}),
        ("strict_driver: false", {"strict_driver": "False"}),
        ("strict_driver: {sizes: on}", {"strict_driver": "true"}),
        ("settings: {strict_except: [sizes, sync_fd]}", {"strict_except": "sizes,sync_fd"}),
    ],
)
def test_the_keys_forms(project, text, settings):
    (project / "vkgate.yaml").write_text(text)
    assert config.load(None).settings == settings


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("strict_driver: very", ":1: strict_driver is 'very'"),
        ("strict_driver:\n  size: false", ":2: unknown key 'size'; did you mean 'sizes'"),
        ("strict_driver:\n  fail_imports: often", ":2: fail_imports is 'often'; use a count"),
    ],
)
def test_a_mistake_in_the_key_is_named(project, text, complaint):
    (project / "vkgate.yaml").write_text(text)
    with pytest.raises(UsageError, match=complaint):
        config.load(None)


def test_the_pytest_option(python, program, project):
    (project / "test_it.py").write_text(
        f"import os\ndef test_it(): assert not os.system('{program} insists')\n"
    )
    status, out, _ = python("pytest", "--vkgate", "--vkgate-strict-driver")
    assert status == 1 and ON in out and GIVEN in out
