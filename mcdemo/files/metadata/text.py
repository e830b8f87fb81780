"""Text as files store it."""

from typing import NamedTuple

_PICTURE_STARTS = ("/9j/", "iVBORw0KGgo", "data:image/")  # JPEG and PNG in Base64, and either as a URI


class Text(NamedTuple):
    """A PNG text chunk. The comment of a JPEG or GIF has the keyword "Comment"."""

    keyword: str
    text: str
    language: bytes = b"\0"  # PNG's language tag, a zero byte, and the keyword in that language


def decoded(data: bytes) -> str:
    """Whatever the standards say, programs write UTF-8 or Windows' Latin."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def is_picture(value: str | bytes) -> bool:
    """Whether a value is a preview, which would still show what was removed."""
    if isinstance(value, str):
        return value.lstrip().startswith(_PICTURE_STARTS)
    return any(start in value for start in (b"\xff\xd8\xff\xdb", b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1", b"\x89PNG"))
