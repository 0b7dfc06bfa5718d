"""How much memory this process may count on."""

import os
import resource
from contextlib import suppress
from pathlib import Path

GROUPS = Path("/sys/fs/cgroup")


def machine_memory() -> float:
    """The machine's bytes, or fewer where a container, a batch system or `ulimit -v` sets a limit."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in _limit_files():
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            limits.append(int(path.read_text()))
    return float(min(limits))


def _limit_files() -> list[Path]:
    """The limit files of this process's control groups and their parents, in both Linux layouts."""
    files = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.partition(":/")[2])
            for level in (group, *group.parents):
                files += [GROUPS / level / "memory.max", GROUPS / "memory" / level / "memory.limit_in_bytes"]
    return files
