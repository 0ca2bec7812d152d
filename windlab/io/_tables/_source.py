"""A file's bytes: found, unpacked within limits, and decoded to UTF-8."""

import bz2
import codecs
import csv
import glob
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from windlab._util.columns.vocabulary import known_foreign_words
from windlab._util.files import PathLike
from windlab._util.notes import Note
from windlab.errors import InputError
from windlab.io import _limits
from windlab.io._tables._workbook import sheet_as_text

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Of those in which equally many words are known, the first is taken.
_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "cp1251", "gb18030", "cp950", "cp932", "cp949")
# What Excel leaves beside a workbook that is open, and Windows in any folder.
_ENDING = re.compile(r"(?<=\*)\.[A-Za-z0-9.]+$")
_CLUTTER = re.compile(r"~\$|(thumbs\.db|desktop\.ini)$", re.I)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass
class Source:
    """One file, or one member of an archive."""

    name: str
    raw: bytes
    encoding: str | None = None
    notes: list[Note] = field(default_factory=list)
    is_guessed: bool = False  # the encoding
    takes_options: bool = False  # those of a mast, which a message may then recommend
    cuts: list[Any] = field(default_factory=list)  # how tables were cut from it, for a preview

    def advice(self, text: str) -> str:
        """A sentence to add to a message, if it names keys that only a mast has."""
        return f" {text}" if self.takes_options else ""

    def error(self, message: str, near: str | None = None) -> InputError:
        """An error that names this file, and the line on which the text `near` first stands."""
        position = self.text.find(near.encode()) if near and not self.is_binary else -1
        line = self.text.count(b"\n", 0, position + 1) + 1 if position >= 0 else None
        where = f"{self.name}, line {line}" if line else self.name
        return InputError(f"{where}: {message}")

    @property
    def is_workbook(self) -> bool:
        return self.raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @property
    def is_parquet(self) -> bool:
        return self.raw.startswith(b"PAR1")

    @property
    def is_netcdf(self) -> bool:
        return self.raw.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))

    @property
    def is_binary(self) -> bool:
        return self.is_parquet or self.is_netcdf

    @cached_property
    def text(self) -> bytes:
        """UTF-8 whose lines end in LF or CRLF. A workbook gives its data sheet, separated by tabs.

        An ordinary file is not copied, so a byte-order mark may lead.
        """
        if self.is_binary:
            return b""
        if self.is_workbook:
            text, notes = sheet_as_text(self.name, self.raw)
            self.notes += notes
            return text
        text = self._as_utf8()
        if b"\0" in text:  # loggers pad with NUL after a power cut
            text = text.replace(b"\0", b"")
        if re.search(rb"\r[^\n]", text[:1_000_000]):
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return text

    @cached_property
    def head(self) -> str:
        """The start of the text, for recognising a format and reading its header."""
        start = self.text[:200_000]
        rows = re.search(rb'(\n[ "]*\d[^\n]*){6}', start)  # six in a row: the header is over
        return unicodedata.normalize("NFKC", plain_text(start[: rows.end() if rows else None]))

    def search(self, pattern: str) -> re.Match[str] | None:
        return re.search(pattern, self.head, re.IGNORECASE | re.MULTILINE)

    def number(self, pattern: str) -> float | None:
        """The first number after `pattern` on a line of the header."""
        match = self.search(rf"(?:{pattern})[ \t:=,;\"]*([-+]?\d+(?:\.\d+)?)")
        return float(match[1]) if match else None

    def with_text(self, text: bytes) -> "Source":
        """The same file with other content, for a format that mends its table first."""
        return Source(self.name, text, None, self.notes, False, self.takes_options, self.cuts)

    def cut_to(self, width: int, delimiter: str) -> "Source":
        """The same file without the cells that follow the first `width` of a line."""
        mark = re.escape(delimiter)
        row = rf"(?m)^((?:[^{mark}\n]*{mark}){{{width - 1}}}[^{mark}\r\n]*){mark}[^\r\n]*"
        return self.with_text(re.sub(row.encode(), rb"\1", self.text))

    @property
    def exact_codec(self) -> str:
        """A codec that neither drops nor adds a byte-order mark."""
        if self.code_page in ("utf-16", "utf-32"):
            return self.code_page + ("-le" if self.raw.startswith(codecs.BOM_LE) else "-be")
        return self.code_page

    def line_of(self, pattern: str) -> int | None:
        """The first line of the header that matches, counted from 0."""
        lines = enumerate(self.head.split("\n"))
        return next((number for number, line in lines if re.search(pattern, line, re.I)), None)

    def cells(self, line: int) -> list[str]:
        """The cells of one of the first lines, counted from 0."""
        text = [*self.head.split("\n")[line : line + 1], ""][0]
        rows = csv.reader([text], delimiter=max(",;\t", key=text.count))
        return [cell.strip() for cell in next(rows, [])]

    def document(self) -> str:
        """The whole text of a YAML, JSON or XML file."""
        if len(self.raw) > _limits.MAX_DOCUMENT_BYTES:
            raise self.error(f"over the limit of {_limits.MAX_DOCUMENT_BYTES >> 20} MB.")
        return plain_text(self.text)

    @cached_property
    def code_page(self) -> str:
        """The text's encoding: as given, as marked, or else as its bytes suggest."""
        raw = self.raw
        encoding = self.encoding or next((e for mark, e in _MARKS if raw.startswith(mark)), None)
        for name, zeros in (("utf-16-le", raw[1:400:2]), ("utf-16-be", raw[:400:2])):
            if not encoding and 0.6 * len(zeros) < zeros.count(0) and raw[:400].strip(b"\0"):
                encoding = name if raw[:400].count(0) < 0.6 * len(raw[:400]) else None
        if not encoding:
            unmarked = np.frombuffer(raw, np.uint8, offset=3 * raw.startswith(codecs.BOM_UTF8))
            try:
                if unmarked.max(initial=0) >= 128:
                    raw.decode()
            except UnicodeDecodeError:
                encoding = _legacy_encoding(raw)
                self.is_guessed = True
                hint = self.advice("`encoding:` sets another.").strip() or None
                self.notes.append(Note(f"Text decoded as {encoding}.", hint=hint))
        return encoding or "utf-8"

    def _as_utf8(self) -> bytes:
        if self.code_page == "utf-8" and not (self.is_guessed or self.encoding):
            return self.raw
        try:
            return self.raw.decode(self.code_page, errors="replace").encode()
        except LookupError:
            message = f"unknown encoding {self.code_page!r}. Try cp1252."
            raise InputError(f"{self.name}: {message}") from None


def plain_text(utf8: bytes) -> str:
    return utf8.decode("utf-8-sig", errors="ignore").replace("\r", "")


def _legacy_encoding(raw: bytes) -> str:
    """The code page of text that is not valid UTF-8."""
    start = raw[:1_000_000]
    lenient = start.decode(errors="replace")
    damaged = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 2 * damaged:
        return "utf-8"  # with a stray byte
    foreign = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
    known = {page: _known_words(foreign[:20_000], page) for page in _CODE_PAGES}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    # Western text has accents among plain letters; other scripts have long runs of high bytes.
    if not re.search(rb"[\x80-\xff]{4}", start):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(foreign).best()
    return best.encoding if best else "cp1252"


def _known_words(text: bytes, code_page: str) -> int:
    decoded = text.decode(code_page, errors="replace")
    return known_foreign_words(decoded) if decoded.count("\ufffd") < 2 else 0


def _in_either_case(ending: re.Match[str]) -> str:
    """Loggers and cameras write .TXT and .JPG, and only Windows takes those for .txt and .jpg."""
    return re.sub("[A-Za-z]", lambda one: f"[{one[0].lower()}{one[0].upper()}]", ending[0])


def find_files(patterns: PathLike | Iterable[PathLike], folder: PathLike = ".") -> list[Path]:
    """The files that paths or wildcards name, each once. A pattern with no file is an error."""
    found: dict[Path, None] = {}
    for pattern in [patterns] if isinstance(patterns, str | os.PathLike) else patterns:
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(
                f"A list of files cannot hold a {type(pattern).__name__}. Give paths, or join "
                "DataFrames into one with pd.concat."
            )
        path = Path(folder) / Path(pattern).expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name its files, as in {path / '*.csv'}.")
        if path.exists():
            matches = [path]
        else:
            wild = _ENDING.sub(_in_either_case, str(Path(pattern).expanduser()))
            names = glob.glob(wild, root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [Path(folder) / name for name in sorted(names)]
            matches = [one for one in matches if one.is_file() and not _CLUTTER.match(one.name)]
        if not matches:
            raise InputError(
                f"{path}: no such file. Check the spelling; paths in site.yml are relative to it."
            )
        found.update(dict.fromkeys(matches))
    if not found:
        raise InputError("No files were given. Name at least one.")
    return list(found)


def open_sources(path: PathLike, encoding: str | None = None) -> Iterator[Source]:
    """The file itself, its unpacked content, or each file of an archive."""
    path = Path(path)
    try:
        if path.stat().st_size > _limits.MAX_BYTES:
            raise InputError(f"{path}: over the limit of 1 GB for one file. Split it by year.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
    try:
        for name, content in _unpack(str(path), raw):
            if not content[:100_000].strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
                raise InputError(f"{name}: the file is empty. Export it again, or leave it out.")
            if content.startswith(b"GRIB") and b"\0" in content[:16]:
                raise InputError(
                    f"{name}: is a GRIB file, which windlab does not read. Download it again as "
                    "NetCDF or CSV; for ERA5, the Climate Data Store offers both."
                )
            yield Source(name, content, encoding)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Copy or pack it again.") from None


def open_source(path: PathLike, encoding: str | None = None) -> Source:
    """A file that must hold one document or table."""
    sources = list(open_sources(path, encoding))
    if len(sources) > 1:
        raise InputError(f"{path}: holds {len(sources)} files. Unpack it and name one.")
    return sources[0]


def _unpack(name: str, raw: bytes) -> Iterator[tuple[str, bytes]]:
    room = min(_limits.MAX_BYTES, max(_limits.PACKING_ALLOWANCE, _limits.MAX_PACKING * len(raw)))
    too_large = InputError(
        f"{name}: unpacks to more than {room >> 20} MB, over the limit for an archive of its size. "
        "If it is sound, unpack it and name the files."
    )
    opener = next((opener for magic, opener in _STREAMS.items() if raw.startswith(magic)), None)
    if opener:
        with opener(io.BytesIO(raw)) as stream:
            content = stream.read(_limits.PACKING_ALLOWANCE)
            size = len(content)
            while size <= room and (chunk := stream.read(1 << 24)):  # measured before it is held
                size += len(chunk)
        if size > room:
            raise too_large
        if size > len(content):
            with opener(io.BytesIO(raw)) as stream:
                content = stream.read(size)
        yield name, content
    elif raw.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = [m for m in archive.infolist() if not m.is_dir()]
            if len(members) > _limits.MAX_MEMBERS:
                raise InputError(
                    f"{name}: holds {len(members):,} files, over the limit of "
                    f"{_limits.MAX_MEMBERS:,} for an archive. Unpack it and name the files."
                )
            if sum(m.file_size for m in members) > room:
                raise too_large
            if _WORKBOOK_PARTS & set(archive.namelist()):
                yield name, raw
                return
            members = [m for m in members if not _is_packing_slip(m.filename)]
            if not members:
                raise InputError(f"{name}: the archive holds no data file. Pack it again.")
            for member in sorted(members, key=lambda member: member.filename):
                yield f"{name}/{member.filename}", archive.read(member)
    else:
        yield name, raw


def _is_packing_slip(member: str) -> bool:
    """What operating systems and data services add to an archive beside the data."""
    pattern = r"(^|/)(__macosx/|\.|readme|licen[cs]e|metadaten_|thumbs\.db)|\.(pdf|html?|png|jpg)$"
    return bool(re.search(pattern, member.lower()))
