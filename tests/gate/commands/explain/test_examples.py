"""Each example of `vkgate explain` is compiled as it is shown, and run under the layer on the test driver."""

from pathlib import Path

import pytest

from harness.build import compile_c
from harness.child import run_child
from harness.drivers import TEST_DRIVER, driver_environment
from harness.names import DEDICATED_ONLY, DMA_BUF, EXPORTABLE, OPAQUE_FD
from harness.vk import VK_FORMAT_R8G8B8A8_UNORM
from interop.cases import watched
from interop.sharing import cuda_header, libcuda
from vkgate.gate.commands.explain import advice

ADVICE = advice.load()
PROGRAM = Path(__file__).with_name("program.c").read_text()

# These two go by the end of the id. What has happened before the example:
SCENES = {
    "beyond-buffer": "receive_foreign_dma_buf();",
    **dict.fromkeys(("contents-discarded", "layout-differs", "not-acquired"), "import_frame();"),
    "not-released": "begin_frame();",
    "host-memory-gone": "import_host_memory();",
    "00002": "begin(); image_info.pNext = &external_image_info;",
    "01208": "begin(); image_info.pNext = &external_image_info;",
    "01588": "image_info.pNext = &external_image_info; image_info.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM;",
    "05137": "import_a_stranger_s();",
    "09433": "describe_dma_buf_image(); make_image();",
    "fd-used-after-import": "receive(OPAQUE_FD);",
    "handle-leaked": "make_exportable(OPAQUE_FD);",
    "import-differs": "make_exportable(OPAQUE_FD); CUexternalMemory cuda_memory;",
    "race": "share_between_instances();",
    "shared-image-differs": "import_padded_dma_buf();",
    "stale-handle": "make_exportable(KMT);",
    "unknown-struct": "make_image();",
    "00639": "make_shared_image();",
    "00670": "receive(OPAQUE_FD);",
    "01047": "make_image();",
    "01142": "import_signal();",
    "01445": "make_shared_image();",
    "01742": "receive(OPAQUE_FD);",
    "01744": "host_import_info.pHostPointer = aligned_alloc(4096, PADDED_SIZE); make_image();",
    "01878": "receive_image(OPAQUE_FD);",
    "02265": "describe_dma_buf_image(); sent.modifier = 1; sent.plane_count = 2;",
    "02267": "describe_dma_buf_image();",
    "02728": "make_exportable(OPAQUE_FD);",
    "02964": "make_image();",
    "02985": "make_imported();",
    "02989": "make_imported();",
    "03339": "enabled_features.bufferDeviceAddress = VK_TRUE; open_device();",
    "10737": "make_image();",
}
# The GPU on which the wrong version is wrong:
CAPABILITIES = {
    "00639": {"memory_features": {OPAQUE_FD: EXPORTABLE | DEDICATED_ONLY}},
    "00920": {"memory_compatible": {OPAQUE_FD: OPAQUE_FD, DMA_BUF: DMA_BUF}},
    "00990": {"unshared_formats": [VK_FORMAT_R8G8B8A8_UNORM]},
    "01047": {"resource_types": 0b10},
    "01445": {"requires_dedicated": True},
    "01713": {"heaps": [246 << 20, 1, 1 << 20, 9]},
    "01744": {"pointer_types": 0b10},
}
REFUSED = ("01588", "09433")  # the driver takes their wrong versions for a misuse by the layer


def each(items):
    return pytest.mark.parametrize("item", items, ids=short_id)


def short_id(item):
    return item.id.removeprefix("VKGATE-") if item.id.startswith("VKGATE-") else item.id[-5:]


def run(item, mark, *flags):
    name = short_id(item)
    shown = "\n".join(line[len(mark) :] for line in item.version(mark))
    source = f"{PROGRAM}\nvoid example(void) {{\n{SCENES.get(name, '')}\n{shown}\n}}\n"
    variables = driver_environment(TEST_DRIVER, **CAPABILITIES.get(name, {}))
    if "cuImport" in shown:
        variables |= watched()
        source = source.replace("void example(void) {", f'#include "{cuda_header()}"\nvoid example(void) {{')
        flags += libcuda(), f"-Wl,-rpath,{libcuda().parent}"
    program = compile_c(source, "-Wall", "-Werror", "-Wno-unused", *flags, "-lvulkan")
    return run_child(program, variables=variables, settings={"action": "skip"} if name in REFUSED else None)


@each(ADVICE)
def test_the_wrong_version_breaks_its_rule_and_no_other(item):
    run(item, advice.WRONG).reports(item.id)


@each(ADVICE)
def test_the_right_version_works_in_silence(item):
    finished = run(item, advice.RIGHT)
    finished.reports()
    assert finished.stdout == ("copied instead\n" if short_id(item) == "00990" else "")


@each([item for item in ADVICE if item.id.startswith("VUID-vkBind")])
def test_the_second_version_of_a_bind_leads_to_the_same_advice(item):
    (violation,) = run(item, advice.WRONG, "-DSECOND_BIND").records("violation")
    assert violation["id"] in item.also
