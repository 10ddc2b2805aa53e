"""An input file, which may lie on disk, be a pipe, or be a member of an archive."""

from __future__ import annotations

import hashlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from assembler.errors import AsmError
from assembler.reads.archives import Members, unpack
from assembler.reads.compression import COMPRESSED_SUFFIXES
from assembler.reads.fastx import Parser
from assembler.reads.qualities import is_qual
from assembler.reads.streams import (
    ARCHIVE_FORMATS,
    STANDARD_INPUT,
    START_BYTES,
    TRACE_FORMATS,
    Content,
    NotReads,
    Stream,
    label_of,
    open_file,
)


@dataclass(frozen=True)
class InputFile:
    """A file by its path. The path of a member is that of its archive, followed by its name there."""

    path: Path
    archive: Members | None = field(default=None, compare=False, repr=False)

    @property
    def label(self) -> str:
        return label_of(self.path)

    @property
    def plain_path(self) -> Path:
        """The path without a suffix of compression."""
        return self.path.with_suffix("") if self.path.suffix.lower() in COMPRESSED_SUFFIXES else self.path

    def identity(self) -> object:
        """A value that is equal for two paths to the same file."""
        if self.path == STANDARD_INPUT or self.archive is not None:
            return self.path
        status = self.path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else self.path.resolve()

    def is_regular(self) -> bool:
        """Whether it is an ordinary file, which can be read more than once."""
        if self.archive is not None:
            return self.archive.get(self.path) is not None
        # Opening /dev/stdin again may share the place in the file that was redirected to it.
        is_stream = self.path == STANDARD_INPUT or re.match(r"/dev/(stdin|fd/)", str(self.path))
        return not is_stream and os.path.isfile(self.path)

    def beside(self, name: str) -> InputFile:
        """The file of this name in the same folder, whether or not it exists."""
        return InputFile(self.path.with_name(name), self.archive)

    @contextmanager
    def content(self) -> Iterator[Content]:
        """Open the file, whatever its format."""
        with ExitStack() as stack:
            yield Content(stack.enter_context(self._open()), self.label, stack)

    @contextmanager
    def stream(self) -> Iterator[Stream]:
        """Open a file of reads or qualities."""
        with self.content() as content:
            yield Stream(content)

    def checksum(self) -> str:
        with self._open() as file:
            return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]

    def detect_format(self) -> str:
        """One of ab1, scf, bam, sam, qual, fasta and fastq. Raises NotReads for any other kind of file."""
        with self.stream() as stream:
            if stream.binary_format in TRACE_FORMATS:
                return stream.binary_format
            if stream.alignment_format:
                return stream.alignment_format
            if is_qual(stream) or (self.plain_path.suffix.lower() == ".qual" and not stream.start.startswith(b"@")):
                return "qual"
            parser = Parser(stream, "", START_BYTES)
            if parser.has_title:  # in any text a line may start with > or @
                try:
                    next(parser.records(), None)
                except AsmError as error:
                    raise NotReads(str(error)) from error
            return parser.format

    @property
    def held_bytes(self) -> int:
        """Those that it takes in memory, as a member of an archive."""
        return 0 if self.archive is None else len(self.archive.get(self.path) or b"")

    def members(self, room: int) -> list[InputFile] | None:
        """The files in this folder, or archive of up to `room` bytes, but for hidden ones. None if it is neither."""
        if self.path != STANDARD_INPUT and self.path.is_dir():
            return [InputFile(path) for path in sorted(self.path.iterdir()) if not path.name.startswith(".")]
        if self.is_regular():
            with self.content() as content:
                if content.binary_format in ARCHIVE_FORMATS:
                    archive = unpack(content, self.path, room)
                    return [InputFile(path, archive) for path in sorted(archive)]
        return None

    def _open(self) -> AbstractContextManager[BinaryIO]:
        return open_file(self.path) if self.archive is None else io.BytesIO(self.archive[self.path] or b"")
