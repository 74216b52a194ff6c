"""Writing one file whole or not at all."""

import contextlib
import os
import secrets
from pathlib import Path

from hsu_app.core.errors import HsuError


def cannot_write(target: Path, error: OSError) -> HsuError:
    # Windows reports a sharing (32) or locking (33) violation, or denied access (5) to a rename.
    code = getattr(error, "winerror", None)
    if code in (32, 33) or (code == 5 and error.filename2 is not None):
        return HsuError(
            f"{target} cannot be replaced while another program has it open. Close it there (in a "
            "GIS, remove its layers), or choose another name."
        )
    return HsuError(
        f"Cannot write to {target}: {error.strerror or error}. "
        "Choose a folder that you may write to and that has room."
    )


def write_atomically(path: Path, content: bytes) -> None:
    stage = path.with_name(f".hsu-{secrets.token_hex(6)}")
    try:
        with open(stage, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(stage, path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            stage.unlink()
