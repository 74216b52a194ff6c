"""Writing one file whole or not at all."""

import contextlib
import os
import re
import secrets
from pathlib import Path

from hsu_app.core.errors import WINDOWS_LOCK_ERRORS, HsuError

# Windows's code for denied access, which it also gives for a rename onto an open file.
_WINDOWS_ACCESS_DENIED = 5


def cannot_write(target: Path, error: OSError) -> HsuError:
    """Returns the error for a file or folder that the system would not write."""
    windows_code = getattr(error, "winerror", None)
    is_denied_rename = windows_code == _WINDOWS_ACCESS_DENIED and error.filename2 is not None
    if windows_code in WINDOWS_LOCK_ERRORS or is_denied_rename:
        return HsuError(
            f"{target} cannot be replaced while another program has it open. Close it there (in a "
            "GIS, remove its layers), or choose another name."
        )
    return HsuError(
        f"Cannot write to {target}: {error.strerror or error}. "
        "Choose a folder that you may write to and that has room."
    )


def is_half_written(path: Path) -> bool:
    """Whether it has the hidden name under which `write_atomically` writes. A kill leaves one."""
    return re.fullmatch(r"\.hsu-[0-9a-f]{12}", path.name) is not None


def write_atomically(path: Path, content: bytes) -> None:
    """Writes a file under a hidden name, and renames it once it is on the disk.

    If that fails it raises `HsuError`, and an earlier file of that name is intact.
    """
    temporary = path.with_name(f".hsu-{secrets.token_hex(6)}")  # as `is_half_written` expects
    try:
        with open(temporary, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
