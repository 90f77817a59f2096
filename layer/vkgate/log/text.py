"""Text that users supply: decoding their files, and showing it safely on a terminal."""

_BYTE_ORDER_MARKS = (
    (b"\xef\xbb\xbf", "utf-8-sig"),
    (b"\xff\xfe\x00\x00", "utf-32"),
    (b"\x00\x00\xfe\xff", "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)
_CONTROLS = (*range(0x20), *range(0x7F, 0xA0))
_BREAKS_AND_OVERRIDES = (*range(0x2028, 0x202F), *range(0x2066, 0x206A))
_ESCAPES = {code: f"\\x{code:02x}" for code in _CONTROLS} | {
    code: f"\\u{code:04x}" for code in _BREAKS_AND_OVERRIDES
}


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with `head`. Without a mark, its first character must be ASCII."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(data: bytes, errors: str = "strict") -> str:
    """A file's text with plain newlines, however an editor saved it."""
    return data.decode(encoding_of(data), errors).replace("\r\n", "\n").replace("\r", "\n")


def base_name(path: str) -> str:
    """The last part of a Linux or a Windows path, on either system."""
    return path.replace("\\", "/").rpartition("/")[2]


def printable(text: str) -> str:
    """One line that a terminal shows and does not obey."""
    return text.encode("utf-8", "backslashreplace").decode().translate(_ESCAPES)


def inert(text: str) -> str:
    """As `printable`, and not obeyed by a CI runner either: "::" at the start, "##[" and "##vso[" anywhere."""
    line = printable(text).strip().replace("##[", "## [").replace("##vso[", "## vso[")
    return f": {line[1:]}" if line.startswith("::") else line
