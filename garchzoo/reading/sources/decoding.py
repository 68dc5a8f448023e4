"""Turn the bytes of a text file into UTF-8."""

import codecs
import io
import re
from itertools import islice

from garchzoo.exceptions import InputError, spelled

#: The detector chooses among the forms of Unicode and the code pages in which spreadsheets save.
UNICODE = ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1254", "cp932", "gb18030", "cp949", "big5", "mac_roman", "cp850"]
#: A word that is not ASCII. A lone symbol says nothing of the language, and nor does a no-break space.
WORD = re.compile(rb"(?=[@-~\x80-\xff]{2})[A-Za-z]{0,30}(?!(?<![\x80-\xff])\xa0)[\x80-\xff][@-~\x80-\xff]*")
#: UTF-16 and UTF-32 put a plain character between zero bytes, as a stray zero or padding does not.
WIDE = re.compile(rb"\0[ -~]\0")
SAMPLE = 20_000
NOT_TEXT = (
    f"It is not a CSV, TSV, JSON, Excel or Parquet file. If it is text, name its encoding with {spelled('encoding')}."
)


def as_utf8(data: bytes | str, encoding: str | None, notes: list[str]) -> bytes:
    """Return the text of a file in UTF-8, without byte order marks or trailing padding."""
    if isinstance(data, str):
        data = data.encode(errors="replace")  # a stream may hold escapes for bytes it could not decode
    elif (encoding := encoding or _detected(data, notes)) != "ascii":  # a long file most often is, and is not copied
        try:
            data = data.removeprefix(codecs.BOM_UTF8).decode(encoding).encode()
        except UnicodeError:
            raise InputError(f"It is not valid {encoding}. Name its encoding with {spelled('encoding')}.") from None
    if codecs.BOM_UTF8[:1] in data:  # One byte is far quicker to look for than three.
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.rstrip(b"\0\x1a")
    _refuse_other_formats(data[:SAMPLE].decode(errors="ignore"))
    return data


def _refuse_other_formats(text: str) -> None:
    if len(re.findall(r"[\0-\x08\x0e-\x1a]", text)) > len(text) / 100:
        raise InputError(NOT_TEXT)
    if re.match(r"\s*(<[!?]|<(html|table|head|body)\b)", text, re.IGNORECASE):
        raise InputError("It holds HTML or XML, perhaps from a failed download. Export the data as CSV.")


def _detected(data: bytes, notes: list[str]) -> str:
    """The encoding that chardet finds.

    Digits would drown the few letters that tell one code page from another, so it is shown only the words. UTF-16 and
    UTF-32 are told by their zero bytes instead, so it sees the start of such a file as it is.
    """
    data = data.removeprefix(codecs.BOM_UTF8)
    if not WIDE.search(sample := data[:SAMPLE]):
        if data.isascii():
            return "ascii"
        lines = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 100))
        sample = b",".join(dict.fromkeys(WORD.findall(lines)))
    import chardet

    found = chardet.detect(
        sample, include_encodings=UNICODE + CODE_PAGES, empty_input_encoding="cp1252", compat_names=False
    )
    if (encoding := found["encoding"]) is None:
        raise InputError(NOT_TEXT)
    notes += [f"assumed the encoding {encoding}"] * (encoding not in UNICODE)
    return encoding
