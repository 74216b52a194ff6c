"""How much memory and scratch disk there is to spare."""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_DISK_RESERVE = 2**30


def free_memory() -> int:
    """In bytes, minding any cap that the shell or a container has set."""
    import psutil

    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(cap - psutil.Process().memory_info().vms)
        with suppress(OSError, ValueError):
            cap = int(Path("/sys/fs/cgroup/memory.max").read_text())
            free.append(cap - psutil.Process().memory_info().rss)
    return max(0, min(free))


def scratch_folder() -> Path:
    """For large temporary files. Not /tmp, which many systems keep in memory."""
    if not os.environ.get("TMPDIR") and sys.platform == "linux" and os.access("/var/tmp", os.W_OK):
        return Path("/var/tmp")
    return Path(tempfile.gettempdir())


def has_scratch_room(size: int) -> bool:
    try:
        return size + min(size, _DISK_RESERVE) < shutil.disk_usage(scratch_folder()).free
    except OSError:
        return False
