"""An import of memory that CUDA or EGL exported. The specification's own rules are about Vulkan's exports."""

from vkgate.generated.calls import AllocateMemory
from vkgate.runtime.checks import handles
from vkgate.runtime.checks.declare import rule
from vkgate.runtime.reporting.problem import Problem


@rule(
    "VKGATE-import-differs",
    when=handles.imports_doubtful_fd,
    partial="With --gl or --cuda, where the exporter runs under vkgate. CUDA was tested only with a stand-in.",
)
def import_fits_another_apis_export(call: AllocateMemory) -> Problem | None:
    """An import between Vulkan and GL, EGL or CUDA has the export's size, dedication, kind, device and driver."""
    source = (memory := call.created).source
    if source is None or source.agrees:
        return None
    if (facts := handles.opaque_origin(source, "OPAQUE_FD")) is None or facts.is_vulkans:
        return None
    if 0 <= facts.size < memory.size:
        text = f"is {memory.size}; {facts} exported {facts.size} bytes{facts.where}"
        return Problem("allocationSize", f"{text}. Send the size along with the handle")
    return handles.other_device(call, facts)
