"""vk.xml's expressions of what an extension depends on."""

import pytest

from vkxml.dependencies import needs_of


@pytest.mark.parametrize(
    ("expression", "needs"),
    [
        ("", []),
        ("a,b", ["ab"]),
        ("a+b", ["a", "b"]),
        ("a,b+c", ["ab", "c"]),
        ("a+b,c", ["ac", "bc"]),
        ("a+(b,c)", ["a", "bc"]),
        ("(((a+b),c)+d),e", ["ace", "bce", "de"]),
    ],
)
def test_an_expression_becomes_choices_that_all_must_be_met(expression, needs):
    assert needs_of(expression) == set(map(frozenset, needs))
