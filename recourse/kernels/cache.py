"""Machine code on disk. A damaged, outdated or unwritable cache costs a compilation, and no more.

numba's own cache has an index, which after a failed write can point at old code. Here the name of
a file says all that its code was compiled from::

    MODULE.KERNEL.PYTHON-STAMP-VARIANT.kernel

``STAMP`` is the kernel's (see ``stamp``), and ``VARIANT`` is a digest of the signature, the
processor and the compiler's settings. The file holds a SHA-256 checksum of its name and its code,
and then the code. It is put in place by renaming, so any number of processes may share a folder.
"""

import contextlib
import functools
import hashlib
import logging
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

from numba.core import caching, config, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from recourse.kernels.stamp import Stamp

logger = logging.getLogger("recourse")

_CHECKSUM_BYTES = 32
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


class KernelCache(caching.NullCache):
    """The files of one kernel. Its dispatcher asks for a signature before it compiles that.

    Code that is ``self_contained`` loads without numba's compiler, which is slow to import.
    """

    def __init__(self, kernel: Dispatcher, self_contained: bool = False) -> None:
        self._kernel, self._self_contained = kernel, self_contained
        self._stamps: set[str] = set()  # under which this process has loaded or compiled it
        function = kernel.py_func
        module = Path(function.__code__.co_filename).stem
        self._prefix = f"{module}.{function.__name__}.{sys.implementation.cache_tag}-"

    @property
    def folder(self) -> Path | None:
        """Where new files go, or None if no folder can be written."""
        try:
            return Path(self._storage.locator.get_cache_path())
        except Exception:
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if no sound file holds it."""
        reason: Exception | None = None
        for folder in dict.fromkeys(filter(None, [self._first_choice(), self.folder])):
            try:
                self._prepare(context)
                stamp = Stamp(self._kernel).digest
                self._stamps.add(stamp)
                code = _read(folder / self._name(stamp, signature, context.codegen()))
                return CompileResult._rebuild(context, *pickle.loads(code))
            except Exception as error:
                reason = error
        logger.debug("%s is not loaded from the cache: %r", self._kernel.__name__, reason)
        return None

    def note_use(self) -> None:
        """Call this as the kernel is compiled for another, which freezes the globals it reads."""
        with contextlib.suppress(Exception):  # what has no stamp is never saved
            self._stamps.add(Stamp(self._kernel).digest)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel if that is possible, and remove its outdated files."""
        try:
            stamp = Stamp(self._kernel)
            if any(map(_changed_since_use, stamp.kernels)):
                raise ValueError("a global that it reads has changed in this process")
            if self._storage.check_cachable(compiled):
                name = self._name(stamp.digest, signature, compiled.codegen)
                path = Path(self._storage.locator.get_cache_path(), name)
                path.parent.mkdir(parents=True, exist_ok=True)
                self._remove_outdated(path.parent, stamp.digest)
                code = serialize.dumps(self._storage.reduce(compiled))
                _write(path, _checksum(path, code) + code)
        except Exception as error:
            logger.debug("%s is not saved in the cache: %r", self._kernel.__name__, error)

    @functools.cached_property
    def _storage(self) -> Any:
        """numba's serialisation, and its choice of a folder. Raises if none can be written."""
        return caching.CompileResultCacheImpl(self._kernel.py_func)

    def _prepare(self, context: Any) -> None:
        """Give the symbols of numba's runtime to the code that is about to be loaded."""
        if self._self_contained:
            rtsys.initialize(context)
        else:
            context.refresh()

    def _first_choice(self) -> Path | None:
        """The folder that numba would take if it could write there. An image may have filled it."""
        with contextlib.suppress(Exception):
            source = self._kernel.py_func.__code__.co_filename
            if not config.CACHE_DIR:
                return Path(source).parent / "__pycache__"
            return Path(config.CACHE_DIR, caching._CacheLocator.get_suitable_cache_subpath(source))
        return None

    def _name(self, stamp: str, signature: Any, codegen: Any) -> str:
        arguments, result = sigutils.normalize_signature(signature)
        settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
        variant = Stamp((tuple(arguments), result, codegen.magic_tuple(), settings)).digest
        return f"{self._prefix}{stamp}-{variant}.kernel"

    def _remove_outdated(self, folder: Path, stamp: str) -> None:
        for path in folder.iterdir():
            if path.name.startswith(self._prefix) and stamp not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


def _changed_since_use(kernel: Dispatcher) -> bool:
    """numba freezes globals as it compiles, so such a kernel's code may not match its stamp."""
    cache = kernel._cache
    return isinstance(cache, KernelCache) and not cache._stamps <= {Stamp(kernel).digest}


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes:
    content = path.read_bytes()
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, code):
        raise ValueError(f"{path} is damaged")
    return code


def _write(path: Path, content: bytes) -> None:
    """There is no sync: a file that a power cut leaves incomplete fails its checksum."""
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
