"""Get a file's bytes and its text. All input passes through here."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager

from fmsplan.files.limits import MAX_FILE_BYTES
from formulations.errors import InputError

FilePath = str | os.PathLike[str]

_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Name the file in every error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.faults, os.fspath(path)) from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file or a pipe, up to the size limit."""
    if os.path.isdir(path):
        raise InputError("is a folder, but a file is needed")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or "utf-8"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeError:
        raise InputError(f"is not {encoding} text; name its encoding with --encoding") from None
