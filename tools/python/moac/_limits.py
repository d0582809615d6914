"""The processors and the memory that the machine and its containers allow. The `moac` command reads the same files."""

import math
import re
from pathlib import Path, PurePath


def _text_of(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _numbers_in(*paths: Path) -> list[int]:
    """`max` and -1, which stand for no limit, are left out."""
    return [int(word) for path in paths for word in _text_of(path).split() if word.isdecimal()]


def _statistics_in(path: Path) -> dict[str, int]:
    return {name: int(number) for name, number in re.findall(r"^(\S+) +(\d+)", _text_of(path), re.MULTILINE)}


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path))


def _cgroup_folders(controller: str) -> list[Path]:
    """Of this process's groups, in either version, and of the groups around them. Each may set a limit."""
    own = {}
    for controllers, group in re.findall(r"^\d+:([^:]*):(.*)", _text_of(Path("/proc/self/cgroup")), re.MULTILINE):
        own.update(dict.fromkeys(controllers.split(","), PurePath(group)))
    folders = [Path("/sys/fs/cgroup")]
    mounts = _text_of(Path("/proc/self/mountinfo"))
    for root, point, version_2, options in re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .*- cgroup(2?) .* (\S+)$", mounts, re.M
    ):
        group = own.get("") if version_2 else own.get(controller) if controller in options.split(",") else None
        # A container may have only its own part of the hierarchy mounted.
        if group and group.is_relative_to(_unescaped(root)):
            inside = group.relative_to(_unescaped(root))
            if ".." not in inside.parts:
                folders += [_unescaped(point) / part for part in (inside, *inside.parents)]
    return folders


def cpu_quota() -> int | None:
    """In processors, rounded up."""
    quotas = []
    for folder in _cgroup_folders("cpu"):
        match _numbers_in(folder / "cpu.max", folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"):
            case [quota, period] if quota and period:
                quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def spare_memory() -> float:
    """In bytes. Infinite where the system does not say."""
    machine = _statistics_in(Path("/proc/meminfo"))
    spare = (machine.get("MemAvailable:", math.inf) + machine.get("SwapFree:", 0)) * 1024
    for folder in _cgroup_folders("memory"):
        # Cached files give way, so they do not count as used.
        group = _statistics_in(folder / "memory.stat")
        used = sum(
            group.get(name, 0) for name in (("anon", "shmem") if "anon" in group else ("total_rss", "total_shmem"))
        )
        limits = _numbers_in(folder / "memory.max", folder / "memory.limit_in_bytes")
        # The last also covers the groups above what is mounted.
        spare = min(spare, min([*limits, group.get("hierarchical_memory_limit", math.inf)]) - used)
    return max(spare, 0)
