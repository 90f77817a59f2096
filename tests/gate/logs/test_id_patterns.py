from fnmatch import fnmatchcase

from hypothesis import given, settings
from hypothesis import strategies as st

from vkgate.log.id_patterns import id_matches

TOKENS = st.sampled_from([*"ab-*?]", "[ab]", "[!a]", "[a-b]", "[]a]", "[a-]", "[-a]"])


@settings(max_examples=1000, derandomize=True, deadline=None)
@given(st.text("abc-][", max_size=5), st.lists(TOKENS, max_size=4), st.sampled_from(["", "[", "[a"]))
def test_ids_match_as_they_do_with_fnmatch(rule, tokens, unclosed):
    pattern = "".join(tokens) + unclosed
    assert id_matches(rule, pattern) == (fnmatchcase(rule, pattern) or fnmatchcase(rule, f"*-{pattern}"))
