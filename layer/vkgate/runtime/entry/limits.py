"""Warnings that the layer could not understand something."""

from vkgate.runtime.reporting.problem import Problem, finding

# Mesa's window-system code takes the values that VK_KHR_swapchain left unused.
_MESA_PRIVATE = {
    1000001002: "wsi_image_create_info",
    1000001003: "wsi_memory_allocate_info",
    1000001004: "",
    1000001005: "wsi_surface_supported_counters",
    1000001006: "wsi_memory_signal_submit_info",
}
# Generous bounds: today's core has about 60 values, and there are about 700 extensions of 1,000 each.
_MOST_CORE_TYPES, _OF_EXTENSIONS = 1000, range(1_000_000_000, 1_010_000_000)


@finding("VKGATE-unknown-struct", severity="warning")
def unknown_struct(field: str, stype: int) -> Problem:
    """A chain holds an sType that the layer's vk.xml lacks. The struct is skipped; each value is said once."""
    if stype in _MESA_PRIVATE:
        name = f" {_MESA_PRIVATE[stype]}".rstrip()
        text = f"holds Mesa's private struct{name}, sType {stype}, which is skipped"
        return Problem(
            field, f"{text}; it is no part of Vulkan, so do not count on another driver to read it"
        )
    could_be_new = 0 <= stype < _MOST_CORE_TYPES or stype in _OF_EXTENSIONS
    advice = (
        "check it, or update vkgate"
        if could_be_new
        else "no Vulkan struct has such a value, so see that it is set"
    )
    return Problem(field, f"holds the unknown sType {stype}, which is skipped; {advice}")


@finding("VKGATE-chain-too-long", severity="warning")
def chain_too_long(field: str, limit: int) -> Problem:
    """A chain is longer than the layer follows, so the call and the object that it makes go unchecked."""
    return Problem(field, f"has more than {limit} structs, so this call is not checked; shorten the chain")


@finding("VKGATE-bad-setting", severity="warning")
def bad_setting(complaints: list[str]) -> Problem:
    """A setting has an unknown name or a bad value, and is left out."""
    return Problem("", "ignored: " + "; ".join(complaints))
