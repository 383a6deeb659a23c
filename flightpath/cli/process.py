"""Settings of the whole process that suit a batch run. The Python API leaves its host's process alone."""

import atexit
import gc
import os
import signal
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# From glibc's malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8
# A scheduler's request to stop gets the same end as Ctrl-C.
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_INTERRUPTED = 130
# SciPy names every part of NumPy, and so loads these too: a third of its time for loading.
_UNUSED_PARTS = ("numpy.f2py", "numpy.testing")


def _leave_at_once(*_: object) -> None:
    os._exit(_INTERRUPTED)


def begin_start_up() -> None:
    # An interrupt inside an import can come out as any error. Nothing is written yet, so nothing needs tidying.
    for number in _STOP_SIGNALS:
        signal.signal(number, _leave_at_once)
    import ctypes

    # No matrix here is large enough to gain from threads, and idle ones spin on the cores that flights need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plug-ins, which have no business with a survey's config.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Searching for cycles is waste while the libraries load, and again when the process ends.
    gc.disable()
    atexit.register(gc.freeze)
    # glibc hands each freed array back to the system, and then takes a page fault for every page of the next.
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    if library and hasattr(library, "mallopt"):
        library.mallopt(_MMAP_THRESHOLD, 8 << 20)
        library.mallopt(_TRIM_THRESHOLD, 32 << 20)
        # With one heap for all threads, and for NumPy and Arrow alike, what one has freed serves the others.
        library.mallopt(_ARENA_MAX, 1)
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def arguments() -> list[str]:
    """The command's arguments, with its patterns as they were typed.

    Left to itself on Windows, Typer would replace a pattern with today's files, also one in quotes. The shells there
    do not all know ~ and %NAME%, so those are still filled in.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]  # noqa: PTH111


def _defer(name: str) -> None:
    """Have a part of a package that is loaded already wait until something in it is used."""
    package, _, part = name.rpartition(".")
    if package not in sys.modules or name in sys.modules:
        return
    spec = find_spec(name)
    if spec and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules[package], part, module)


def end_start_up() -> None:
    """Call once the libraries are loaded. From here on an interrupt unwinds, and garbage is collected."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) is _leave_at_once:
            signal.signal(number, signal.default_int_handler)
    for name in _UNUSED_PARTS:
        _defer(name)
    gc.freeze()  # the libraries keep their objects to the end
    gc.set_threshold(100_000)
    gc.enable()
