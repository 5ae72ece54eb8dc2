"""The CPU quota of this process's control group, in either version of cgroups."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def cpu_quota(root: Path) -> float | None:
    """In cores: the tightest of the group and its ancestors, or None if none of them has one."""
    return min(filter(None, map(_quota_of, _own_groups(root))), default=None)


def _own_groups(root: Path) -> Iterator[Path]:
    memberships = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            memberships["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(root / "proc/self/mountinfo"):
        fields = line.split(" ")
        top, mount_point, kind, options = fields[3], fields[4], fields[-3], fields[-1].split(",")
        if kind in memberships and (kind == "cgroup2" or "cpu" in options):
            # A container may have only its own part of the tree mounted.
            own = memberships[kind]
            below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (root / mount_point.lstrip("/") / step for step in (below, *below.parents))


def _quota_of(group: Path) -> float | None:
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    words = " ".join(line for name in names for line in _lines(group / name)).split()
    # No quota is "max" in version 2, and -1 in version 1.
    if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
        return int(words[0]) / int(words[1])
    return None


def _lines(path: Path) -> list[str]:
    try:
        return [line for line in path.read_text(errors="replace").split("\n") if line]
    except OSError:
        return []
