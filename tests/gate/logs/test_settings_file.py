"""Quotes in vk_layer_settings.txt, where a misread filter would silently match nothing."""

import pytest

from vkgate.log import settings_file


def read(folder, value):
    (folder / settings_file.NAME).write_text(f"vkgate_interop.message_id_filter = {value}\n")
    complaints = []
    [(_, _, found)] = settings_file.read(str(folder), [], complaints)
    return found, complaints


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("'00671, 01742'", "00671, 01742"),
        ("'a #1'  # it's a comment", "a #1"),
        ('"it\'s";', "it's"),
        ("'tis", "'tis"),
    ],
)
def test_either_quote_encloses_a_value(tmp_path, written, meant):
    assert read(tmp_path, written) == (meant, [])


def test_what_follows_the_quotes_is_not_dropped_in_silence(tmp_path):
    found, [complaint] = read(tmp_path, '"00671", "01742"')
    assert found == "00671" and """:1: ', "01742"', after the closing quote""" in complaint
