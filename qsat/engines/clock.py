"""The clock for short pieces of one thread's work."""

import sys
import time

# Windows counts a thread's time in steps of 16 ms, which is longer than most of those pieces.
work_time = time.perf_counter if sys.platform == "win32" else time.thread_time
