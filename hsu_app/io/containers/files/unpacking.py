"""Unpacking gzip, ZIP and tar files into a temporary folder, within limits."""

import errno
import gzip
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from hsu_app.core import limits
from hsu_app.core.capacity import has_scratch_room, scratch_folder
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.tiles import check_packing

# How much is unpacked at a time. A judgement: more takes memory, and less takes more calls.
_CHUNK_BYTES = 2**22
TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz")
_GZIP_SIGNATURE = b"\x1f\x8b"
_FOLDER_OR_MAC_EXTRA = re.compile(r"^$|/$|__MACOSX/")
_ZIP_ENCRYPTED_FLAG = 1  # bit 0 of a member's flags, in the ZIP format


class Scratch:
    """A folder that is removed once nothing refers to this, or at exit."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="hsu-", dir=scratch_folder()))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def gunzip(path: Path, expected: int) -> tuple[Scratch, Path]:
    """Unpacks a gzip file. Returns the folder, which must be held on to, and the file in it.

    It stops a little past `expected` bytes, which is enough to tell that the file is longer.
    """
    _check_room(path, expected)
    scratch = Scratch()
    target = scratch.path / path.name
    left = expected + _CHUNK_BYTES
    with _damage_reported(path), gzip.open(path) as packed, open(target, "wb") as file:
        while left > 0 and (chunk := packed.read(_CHUNK_BYTES)):
            left -= file.write(chunk)
    if left <= 0:
        raise HsuError(
            f"{path.name} unpacks to far more than the {expected:,} bytes that its header "
            "describes. Correct 'data type' or the sizes in the header."
        )
    return scratch, target


def zip_names(path: Path) -> list[str]:
    """The paths of the files in a ZIP."""
    with _damage_reported(path), zipfile.ZipFile(path) as archive:
        return [member.filename for member in _members(path, archive)]


def check_zip(path: Path, most_bytes: int) -> None:
    """Refuses a ZIP that unpacks to over `most_bytes`, before another library unpacks it."""
    with _damage_reported(path), zipfile.ZipFile(path) as archive:
        _check_size(path, sum(member.file_size for member in _members(path, archive)), most_bytes)


def unzip(path: Path, scratch: Scratch) -> None:
    """Unpacks all the files of a ZIP into the folder."""
    with _damage_reported(path), zipfile.ZipFile(path) as archive:
        members = _members(path, archive)
        _check_room(path, sum(member.file_size for member in members))
        for member in members:
            if member.flag_bits & _ZIP_ENCRYPTED_FLAG:
                raise HsuError(f"{path.name} needs a password. Unpack it first.")
            archive.extract(member, scratch.path)  # which keeps every name inside the folder


def is_tar(path: Path) -> bool:
    """Whether the file's name is that of a tar archive, gzipped or not."""
    return path.name.lower().endswith(TAR_SUFFIXES)


def untar(path: Path, scratch: Scratch) -> None:
    """Unpacks the ordinary files of a tar archive into the folder, and none of its links.

    The archive has no index, so the limits are checked on the way.
    """
    with _damage_reported(path), open(path, "rb") as file:
        is_gzipped = file.peek().startswith(_GZIP_SIGNATURE)
        unpacked = cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_gzipped else file
        stream = _TarStream(unpacked)
        total = 0
        with tarfile.open(fileobj=cast(IO[bytes], stream), mode="r:") as archive:
            for count, member in enumerate(archive, 1):
                if member.size < 0:
                    raise ValueError
                total += member.size
                _check_count(path, count)
                _check_room(path, total)
                if member.isfile():
                    _extract(path, archive, member, scratch)
        stream.check_end()


def _extract(
    path: Path, archive: tarfile.TarFile, member: tarfile.TarInfo, scratch: Scratch
) -> None:
    target = (scratch.path / member.name).resolve()
    if not target.is_relative_to(scratch.path.resolve()):
        raise HsuError(f"{path.name} would write outside its own folder. Get it again.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with cast(IO[bytes], archive.extractfile(member)) as packed, open(target, "wb") as file:
        shutil.copyfileobj(packed, file, _CHUNK_BYTES)


class _TarStream:
    """A guard between `tarfile` and an archive's bytes.

    `tarfile` reads a header of any stated size, and takes a damaged one for the end.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._last_read = b""
        self.seek = stream.seek
        self.tell = stream.tell

    def read(self, size: int) -> bytes:
        """Reads as a file does, but raises ValueError for an unreasonable size."""
        if not 0 <= size <= limits.MAX_HEADER_BYTES:
            raise ValueError
        self._last_read = self._stream.read(size)
        return self._last_read

    def check_end(self) -> None:
        """Raises EOFError unless the archive ended in zeros, and has gzip test its checksum."""
        if self._last_read != bytes(tarfile.BLOCKSIZE):
            raise EOFError
        self._stream.read(limits.MAX_HEADER_BYTES)


def _check_count(path: Path, files: int) -> None:
    if files > limits.MAX_MEMBERS:
        raise HsuError(f"{path.name} is over the limit of {limits.MAX_MEMBERS:,} files. Unpack it.")


def _members(path: Path, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files of a ZIP, once their number and their compression are checked."""
    _check_count(path, len(archive.infolist()))
    members = [
        each for each in archive.infolist() if not _FOLDER_OR_MAC_EXTRA.search(each.filename)
    ]
    # Python unpacks the other methods without regard for the size that the archive states.
    usual_methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(member.compress_type not in usual_methods for member in members):
        raise HsuError(f"{path.name} is packed by an unusual method. Unpack it first.")
    return members


def _check_size(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise HsuError(
            f"{path.name} would unpack to {size:,} bytes, and the limit is {most_bytes:,}. "
            "Check that it is the right file, or unpack it yourself."
        )


def _check_room(path: Path, size: int) -> None:
    """Refuses to unpack `size` bytes if that is over a limit, or more than the disk holds."""
    _check_size(path, size, limits.MAX_UNPACKED_BYTES)
    check_packing(path.name, size, path.stat().st_size)
    if not has_scratch_room(size):
        raise HsuError(
            f"{path.name} unpacks to {size / 1e9:.1f} GB, and {scratch_folder()} has no room for "
            "that. Unpack it yourself, or set TMPDIR to another folder."
        )


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    """Turns the errors of unpacking into an HsuError."""
    with open(path, "rb"):
        pass  # so that a missing or forbidden file is not called damaged
    try:
        yield
    except (
        zipfile.BadZipFile,
        tarfile.TarError,
        RecursionError,  # from a chain of tar headers
        zlib.error,
        OSError,
        EOFError,
        ValueError,
        NotImplementedError,
    ) as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise HsuError(
                f"{scratch_folder()} filled up while {path.name} was unpacked. "
                "Free some room there, or set TMPDIR to another folder."
            ) from error
        raise HsuError(f"{path.name} is damaged or truncated. Download it again.") from error
