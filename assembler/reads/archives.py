"""Unpacks a zip or tar archive into memory. Nothing is written to disk."""

from __future__ import annotations

import io
import re
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from assembler.errors import AsmError
from assembler.reads import limits
from assembler.reads.streams import Content
from assembler.runtime.text import printable

# The content of each file by its path, which starts with the archive's. A link or a device has None.
Members = dict[Path, memoryview | None]

_UNPACK = "unpack it and give the folder"
_ZIP_ENTRY = b"PK\x01\x02"  # starts each entry of a zip's directory
_ZIP_ENCRYPTED = 1  # a bit of an entry's flags
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile sets no bound on what the others unpack to


def unpack(content: Content, path: Path, room: int) -> Members:
    """The files at any depth of an archive, apart from hidden ones and the metadata that macOS adds.

    Neither the archive nor its files may take more than `room` bytes.
    """
    label = content.label
    data = content.whole(min(limits.MAX_ARCHIVE, room))
    _check_size(label, len(data), room)
    members: Members = {}
    files = _zip_files(data, label, room) if content.binary_format == "zip" else _tar_files(data, label)
    try:
        for name, member in files:
            parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
            if not parts or any(part.startswith(".") or part == "__MACOSX" for part in parts):
                continue
            if members.setdefault(path.joinpath(*parts), member) != member:
                raise AsmError(f"{label}: it holds two different files named {printable(name)}; {_UNPACK}")
    except (AsmError, MemoryError):
        raise
    except Exception as error:  # zipfile and tarfile let through whatever a damaged archive causes
        raise AsmError(
            f"{label}: the archive is truncated or damaged ({printable(str(error))}); copy or download it again"
        ) from error
    return members


def _zip_files(data: bytes, label: str, room: int) -> Iterator[tuple[str, memoryview | None]]:
    _check_count(label, data.count(_ZIP_ENTRY))  # before zipfile builds an object for each
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith(("/", "\\"))]
        _check_size(label, sum(entry.file_size for entry in entries), room)
        if min((entry.header_offset for entry in archive.infolist()), default=0):
            raise zipfile.BadZipFile("its directory does not list its first file")  # as when two zips are joined
        for entry in entries:
            if entry.flag_bits & _ZIP_ENCRYPTED:
                raise AsmError(f"{label}: {printable(entry.filename)} needs a password; {_UNPACK}")
            if entry.compress_type not in _ZIP_METHODS:
                raise AsmError(f"{label}: {printable(entry.filename)} is not compressed with Deflate; {_UNPACK}")
            with archive.open(entry) as file:
                yield entry.filename, memoryview(file.read(entry.file_size + 1))  # to its end, where the CRC is checked


def _tar_files(data: bytes, label: str) -> Iterator[tuple[str, memoryview | None]]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for count, entry in enumerate(archive, 1):
            _check_count(label, count)
            if entry.isfile() and not entry.issparse():
                yield entry.name, memoryview(data)[entry.offset_data : entry.offset_data + entry.size]
            elif not entry.isdir():
                yield entry.name, None
        # tarfile takes a damaged or missing header for the end. The real end is blocks of zeros.
        left = len(data) - archive.offset
        if left < tarfile.BLOCKSIZE or data.count(0, archive.offset) < left:
            raise tarfile.ReadError(f"no header or end mark at byte {archive.offset:,}")


def _check_size(label: str, size: int, room: int) -> None:
    if size > limits.MAX_ARCHIVE:
        raise AsmError(f"{label}: the archive holds more than the limit of {limits.MAX_ARCHIVE:,} bytes; {_UNPACK}")
    if size > room:
        raise AsmError(f"{label}: the archive holds more than the {room:,} bytes that --memory leaves it; {_UNPACK}")


def _check_count(label: str, count: int) -> None:
    if count > limits.MAX_ARCHIVE_ENTRIES:
        raise AsmError(
            f"{label}: the archive holds more than the limit of {limits.MAX_ARCHIVE_ENTRIES:,} files; {_UNPACK}"
        )
