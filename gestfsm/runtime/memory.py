"""How much more memory this process can take, for work that cannot survive running out."""

import contextlib
import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

_PROC = Path("/proc")
_CGROUPS = Path("/sys/fs/cgroup")
# For each version of cgroups: the files of the limit and of the usage, and the key in memory.stat
# of the file cache that the kernel would drop before it killed anything.
_V1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_{}_file"
_V2 = "memory.max", "memory.current", "{}_file"


def available_bytes() -> int:
    """Returns the least left of free memory, `ulimit -v`, `ulimit -d` and cgroup limits.

    Swap does not count. Without Linux's /proc, free memory is taken to be all physical memory.
    """
    return max(0, min(_free(), *_left_by_rlimits(), *_left_by_cgroups()))


def limit_growth(extra_bytes: int) -> None:
    """Makes allocations fail once this process has grown by so much. It does so on Linux only."""
    if size := _sizes(_PROC / "self/status").get("VmSize"):
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or size + extra_bytes < soft:
            resource.setrlimit(resource.RLIMIT_AS, (size + extra_bytes, hard))


def release_freed() -> None:
    """Hands freed memory back to the system, as glibc keeps it if it was in small blocks."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def _free() -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return _sizes(_PROC / "meminfo").get("MemAvailable", physical)


def _left_by_rlimits() -> Iterator[int]:
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit = resource.getrlimit(kind)[0]
        if limit == resource.RLIM_INFINITY:
            yield sys.maxsize
        else:
            yield limit - _sizes(_PROC / "self/status").get(used, 0)


def _left_by_cgroups() -> Iterator[int]:
    for line in _lines(_PROC / "self/cgroup"):
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        limit, usage, cache = _V1 if controllers else _V2
        group = Path(name.lstrip("/"))
        # A group is bound by those above it, and a container sees its own group as the root.
        for level in (group, *group.parents):
            folder = _CGROUPS / controllers / level
            with contextlib.suppress(OSError, ValueError):  # no such group, or a limit of "max"
                left = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stat = _sizes(folder / "memory.stat")
                yield left + sum(stat.get(cache.format(age), 0) for age in ("active", "inactive"))


def _sizes(path: Path) -> dict[str, int]:
    """Parses lines such as ``VmSize: 12 kB`` and ``inactive_file 4096``, to bytes."""
    return {
        fields[0].rstrip(":"): int(fields[1]) * (1024 if fields[-1] == "kB" else 1)
        for fields in map(str.split, _lines(path))
        if len(fields) > 1 and fields[1].isdecimal()
    }


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
