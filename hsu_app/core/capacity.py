"""How much memory and scratch disk there is to spare."""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

# A scratch file must leave as many bytes free as it takes, up to this many. A judgement.
_DISK_RESERVE_BYTES = 2**30
# Where Linux gives a container's limit in bytes, or "max" if it has none.
_CGROUP_MEMORY_LIMIT = Path("/sys/fs/cgroup/memory.max")


def free_memory() -> int:
    """Returns how many bytes can be allocated, minding any limit of the shell or a container."""
    import psutil

    estimates = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        shell_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if shell_limit != resource.RLIM_INFINITY:
            estimates.append(shell_limit - psutil.Process().memory_info().vms)
        with suppress(OSError, ValueError):
            container_limit = int(_CGROUP_MEMORY_LIMIT.read_text())
            estimates.append(container_limit - psutil.Process().memory_info().rss)
    return max(0, min(estimates))


def scratch_folder() -> Path:
    """Returns the folder for large temporary files. It avoids /tmp, which is often in memory."""
    if not os.environ.get("TMPDIR") and sys.platform == "linux" and os.access("/var/tmp", os.W_OK):
        return Path("/var/tmp")
    return Path(tempfile.gettempdir())


def has_scratch_room(size: int) -> bool:
    """Whether a file of this many bytes fits in the scratch folder, with room to spare."""
    reserve = min(size, _DISK_RESERVE_BYTES)
    try:
        return size + reserve < shutil.disk_usage(scratch_folder()).free
    except OSError:
        return False
