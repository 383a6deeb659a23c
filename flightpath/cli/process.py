"""Settings of the whole process that suit a batch run. The Python API leaves its host's process alone."""

import atexit
import gc
import os
import signal
import sys

# From glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
# A scheduler's request to stop gets the same end as Ctrl-C.
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_INTERRUPTED = 130


def _leave_at_once(*_: object) -> None:
    os._exit(_INTERRUPTED)


def begin_start_up() -> None:
    # An interrupt inside an import can come out as any error. Nothing is written yet, so nothing needs tidying.
    for number in _STOP_SIGNALS:
        signal.signal(number, _leave_at_once)
    import ctypes

    # No matrix here is large enough to gain from threads, and idle ones spin on the cores that flights need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching for cycles is waste while the libraries load, and again when the process ends.
    gc.disable()
    atexit.register(gc.freeze)
    # glibc hands each freed array back to the system, and then takes a page fault for every page of the next.
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(_MMAP_THRESHOLD, 16 << 20)
        library.mallopt(_TRIM_THRESHOLD, 64 << 20)


def end_start_up() -> None:
    """Call once the libraries are loaded. From here on an interrupt unwinds, and garbage is collected."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) is _leave_at_once:
            signal.signal(number, signal.default_int_handler)
    gc.freeze()  # the libraries keep their objects to the end
    gc.set_threshold(20_000)
    gc.enable()
