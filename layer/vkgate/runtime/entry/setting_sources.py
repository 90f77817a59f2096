"""Gathers an instance's settings. A variable beats vk_layer_settings.txt, which beats VK_EXT_layer_settings."""

from __future__ import annotations

from vkgate import LAYER_NAME
from vkgate.generated import vk
from vkgate.log import settings_file
from vkgate.log.settings import Given, Settings, from_variables
from vkgate.runtime.reporting.log_writer import Log
from vkgate.runtime.system import files, process, sandbox
from vkgate.runtime.system.bridge import array, text, view
from vkgate.runtime.system.chain_links import addresses_of

_VALUE_TYPES = {
    vk.VK_LAYER_SETTING_TYPE_BOOL32_EXT: "uint32_t",
    vk.VK_LAYER_SETTING_TYPE_INT32_EXT: "int32_t",
    vk.VK_LAYER_SETTING_TYPE_INT64_EXT: "int64_t",
    vk.VK_LAYER_SETTING_TYPE_UINT32_EXT: "uint32_t",
    vk.VK_LAYER_SETTING_TYPE_UINT64_EXT: "uint64_t",
    vk.VK_LAYER_SETTING_TYPE_FLOAT32_EXT: "float",
    vk.VK_LAYER_SETTING_TYPE_FLOAT64_EXT: "double",
    vk.VK_LAYER_SETTING_TYPE_STRING_EXT: "uintptr_t",
}
_in_file: list[tuple[str, str, str]] = []  # as last read, since a sandbox may forbid opening it again
_in_file_for_khronos: list[tuple[str, str, str]] = []
_KHRONOS_FILTERS = ("message_id_filter", "disables")


def gather(create_info: vk.VkInstanceCreateInfo) -> tuple[Settings, list[str]]:
    """The settings, and a complaint for each value that had to be left out."""
    settings = Settings()
    complaints: list[str] = []
    if not sandbox.confines():
        named = process.variable("VK_LAYER_SETTINGS_PATH")
        usual = files.settings_files()
        _in_file[:] = settings_file.read(named, usual, complaints)
        if process.variable("VKGATE_KHRONOS"):
            _in_file_for_khronos[:] = settings_file.read(named, usual, [], "khronos_validation.")
    complaints += settings.apply(
        [*_from_chain(create_info.pNext), *_in_file, *from_variables(process.variable)]
    )
    return settings, complaints


def start_log(log: Log, settings: Settings, without_vulkan: bool = False) -> None:
    """Also names each setting that turns a check off, and where it is from."""
    log.start(settings.command_lines, without_vulkan)
    log.limit_handles(settings.handle_record_limit)
    if not without_vulkan:
        log.note_vulkan()
    for name, effect in settings.checks_turned_off().items():
        log.disclose(name, f"{effect} (from {_located(settings.sources[name])})")
    if process.variable("VKGATE_KHRONOS"):
        for source, name, value in _khronos_settings():
            if value and name in _KHRONOS_FILTERS:
                effect = f"the Khronos layer's {name} leaves out {value[:1000]}"
                log.disclose(f"khronos_validation.{name}", f"{effect} (from {_located(source)})")


def _located(source: str) -> str:
    is_relative = source.startswith(settings_file.NAME)
    return files.absolute(source) if is_relative and not sandbox.confines() else source


def _khronos_settings() -> Given:
    yield from _in_file_for_khronos
    for prefix in ("VK_LAYER_", "VK_KHRONOS_VALIDATION_", "VK_VALIDATION_"):
        for name in _KHRONOS_FILTERS:
            yield (source := prefix + name.upper()), name, process.variable(source) or ""


def _from_chain(first: int) -> Given:
    for address in addresses_of(vk.VkLayerSettingsCreateInfoEXT, first):
        info = view(vk.VkLayerSettingsCreateInfoEXT, address)
        for setting in array(vk.VkLayerSettingEXT, info.pSettings, info.settingCount) or ():
            if text(setting.pLayerName) == LAYER_NAME:
                values = (
                    array(_VALUE_TYPES.get(setting.type, "char"), setting.pValues, setting.valueCount) or []
                )
                if setting.type == vk.VK_LAYER_SETTING_TYPE_STRING_EXT:
                    values = [text(value) or "" for value in values]
                yield "VK_EXT_layer_settings", text(setting.pSettingName) or "", ",".join(map(str, values))
