"""How much memory this process may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

VARIABLE = "GDR_MEMORY_GB"
GB = 1 << 30
_GROUPS = Path("/sys/fs/cgroup")
# Allocators and threads reserve about as many addresses again as they use.
_USABLE_ADDRESSES = 0.5
# Where the system does not say.
_ASSUMED = 8 * GB


def stated_memory() -> int | None:
    if not (text := os.environ.get(VARIABLE)):
        return None
    with suppress(ValueError, OverflowError):
        if (size := int(float(text) * GB)) > 0:
            return size
    raise InputError(f"{VARIABLE} is {text!r}. Set it to a number of gigabytes, such as 4.")


def memory_limit() -> int:
    """The machine's, or less if a container, `ulimit -v` or the user says so."""
    return stated_memory() or min(_limits(), default=_ASSUMED)


def _limits() -> Iterator[int]:
    with suppress(AttributeError, ImportError, ValueError):
        import resource

        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            yield int(limit * _USABLE_ADDRESSES)
    for file in _group_files():
        with suppress(OSError, ValueError):
            yield int(file.read_text())


def _group_files() -> Iterator[Path]:
    """Of this process's control group and those above it, in either version."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
            for each in (own := Path(group.lstrip("/")), *own.parents) if name else ():
                yield _GROUPS / controllers / each / str(name)
