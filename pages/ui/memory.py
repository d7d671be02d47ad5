"""Let the server reuse the memory that its arrays free."""

import ctypes
import platform

# The options of glibc's mallopt(3), by their numbers in malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_MB = 2**20


def reuse_freed_memory() -> None:
    """By default glibc hands it back at once, and a quarter of a prediction goes on page faults.

    It also gives each thread a heap of its own, whose free space no other thread can use.
    """
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_MMAP_THRESHOLD, 32 * _MB)
        set_option(_TRIM_THRESHOLD, 128 * _MB)
        set_option(_ARENA_MAX, 1)
