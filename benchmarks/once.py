"""Run a command, and print its seconds, its seconds of processor time, and its peak of resident memory in MB.

This is a small process of its own, because a child starts with the peak of its parent.
"""

import os
import subprocess
import sys
import time

start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(
    time.perf_counter() - start,
    usage.ru_utime + usage.ru_stime,
    usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
)
sys.exit(bool(status))
