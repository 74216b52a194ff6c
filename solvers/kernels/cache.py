"""Where compiled kernels are kept between runs.

numba's own cache watches only the file that a function is in, so it would serve stale code after
a change to a helper. It fails when nothing is writable, and forgets a frozen application whenever
that moves. And it numbers its files without a lock, so two first runs at once can pair one's index
with the other's code. Here each kind of processor has a folder, named after the text of the whole
package, and each kernel a file that is named after all that it depends on and checks itself.
"""

import hashlib
import os
import pickle
import platform
import secrets
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite.binding import get_host_cpu_name
from numba import config
from numba.core import caching
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

# The length of the SHA-256 digest with which each stored file begins.
_DIGEST_BYTES = 32


@cache
def _fingerprint() -> str:
    """Returns a hash of the processor, Python, numba and the text of this package."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    cpu_name = config.CPU_NAME or get_host_cpu_name()
    processor = (platform.machine(), cpu_name, features)
    system = repr((processor, sys.platform, sys.version_info[:2], numba.__version__))
    content = b"".join([system.encode(), *(path.read_bytes() for path in sources)])
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """Returns the folder for this fingerprint, or None if there is nowhere to write."""
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("hsu", False)):
        if root:
            folder = Path(root, f"kernels-{_fingerprint()}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None


class _Locator(caching._CacheLocator):
    """Tells numba where the cache is, and what makes it stale."""

    def __init__(self, py_file: str) -> None:
        self._py_file = py_file

    def get_cache_path(self) -> str | None:
        return None if (folder := cache_folder()) is None else str(folder)

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "kernel"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_file)


class _CacheImpl(caching.CompileResultCacheImpl):
    """numba's way of storing a compiled function, with `_Locator` as its only locator."""

    _locator_classes = [_Locator]  # noqa: RUF012


class _KernelFiles:
    """One kernel's files, one for each signature. They replace numba's index and numbered files."""

    def __init__(self, function: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load(self, key: Any) -> Any:
        """Returns an entry, or None if it is missing or damaged. It is then compiled anew."""
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        digest = stored[:_DIGEST_BYTES]
        content = stored[_DIGEST_BYTES:]
        return pickle.loads(content) if digest == self._digest(key, content) else None

    def save(self, key: Any, data: Any) -> None:
        """Stores an entry by renaming a finished file, so that no reader sees half of it."""
        path = self._path(key)
        content = dumps(data)
        unfinished = path.with_suffix(f".{secrets.token_hex(8)}")
        try:
            unfinished.write_bytes(self._digest(key, content) + content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        """Does nothing. numba calls it to recompile, and each entry is replaced as it is saved."""

    def _digest(self, key: Any, content: bytes = b"") -> bytes:
        identity = repr((self._name, _fingerprint(), key)).encode()
        return hashlib.sha256(identity + content).digest()

    def _path(self, key: Any) -> Path:
        return Path(str(cache_folder()), f"{self._digest(key).hex()[:24]}.kernel")


class _Cache(caching.FunctionCache):
    """numba's cache of one function, kept in `_KernelFiles`."""

    _impl_class = _CacheImpl

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _KernelFiles(function)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole library of compilable functions, which takes longer
        # than most solves. Running finished code needs only its allocator.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            self.disable()  # A full disk costs a recompilation, not the result.


def keep_on_disk(dispatcher: Any) -> Any:
    """Gives a numba function this cache, if any folder is writable, and returns the function."""
    if cache_folder() is not None:
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher
