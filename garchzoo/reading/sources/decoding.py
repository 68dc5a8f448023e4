"""Turn the bytes of a text file into UTF-8."""

import codecs
import io
import re
from itertools import islice

from garchzoo.exceptions import InputError
from garchzoo.reading.options import spelled

#: The encodings among which the detector chooses: Unicode's, and the code pages in which spreadsheets save.
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "mac_roman", "cp850"]
ENCODINGS += ["cp1252", "cp1250", "cp1251", "cp1254", "cp932", "gb18030", "cp949", "big5"]
SAMPLE = 20_000


def as_utf8(data: bytes | str, encoding: str | None, notes: list[str]) -> bytes:
    """Return the text of a file in UTF-8, without byte order marks or trailing padding."""
    if isinstance(data, str):
        data = data.encode(errors="replace")  # a stream may hold escapes for bytes it could not decode
    elif encoding := encoding or _detected(data, notes):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(f"It is not valid {encoding}. Name its encoding with {spelled('encoding')}.") from None
    if codecs.BOM_UTF8[:1] in data:  # One byte is far quicker to look for than three.
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.rstrip(b"\0\x1a")
    _refuse_other_formats(data[:SAMPLE].decode(errors="ignore"))
    return data


def _refuse_other_formats(text: str) -> None:
    if len(re.findall(r"[\0-\x08\x0e-\x1a]", text)) > len(text) / 100:
        raise InputError(
            "It is not a CSV, TSV, JSON, Excel or Parquet file. If it is text, name its encoding with "
            f"{spelled('encoding')}."
        )
    if re.match(r"\s*(<[!?]|<(html|table|head|body)\b)", text, re.IGNORECASE):
        raise InputError("It holds HTML or XML, perhaps from a failed download. Export the data as CSV.")


def _detected(data: bytes, notes: list[str]) -> str | None:
    """The encoding that chardet finds, or None for plain ASCII and for what is not text.

    It is shown only the words that are not ASCII, as the digits of a price file would drown them.
    """
    if b"\0" in data[:SAMPLE].rstrip(b"\0"):  # as in UTF-16, where no word is ASCII
        words = data[:SAMPLE]
    elif data.isascii():
        return None
    else:
        lines = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 100))
        words = b" ".join(re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][@-~\x80-\xff]*", lines))
    import chardet

    encoding = chardet.detect(words, include_encodings=ENCODINGS, compat_names=False)["encoding"]
    if encoding and not encoding.startswith("utf"):
        notes.append(f"assumed the encoding {encoding}")
    return encoding
