"""Where compiled kernels are kept between runs.

numba's own cache watches only the file that a function is in, so it would serve stale code
after a change to a helper; it also fails when nothing is writable, and forgets a frozen
application whenever that moves. This one is keyed by the text of the whole package.
"""

import contextlib
import hashlib
import os
import pickle
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from numba.core import caching
from numba.core.runtime import rtsys


@cache
def _fingerprint() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


@cache
def _writable_folder() -> str | None:
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("hsu", False)):
        if root:
            folder = Path(root, f"kernels-{_fingerprint()}")
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return None


class _Locator(caching._CacheLocator):
    def __init__(self, py_file: str) -> None:
        self._py_file = py_file

    def get_cache_path(self) -> str | None:
        return _writable_folder()

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "kernel"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_file)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole library of compilable functions, which takes longer
        # than most solves. Running finished code needs only its allocator.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()  # a damaged entry is compiled and stored again
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            self.disable()  # A full disk costs a recompilation, not the result.


def keep_on_disk(dispatcher: Any) -> Any:
    if _writable_folder() is not None:
        dispatcher._cache = _Cache(dispatcher.py_func)
    return dispatcher
