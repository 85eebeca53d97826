"""Ways to make a command's writes fail, none of which needs privileges or a small disk."""

import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from support import PATIENCE_SECONDS

NOBODY = 65534
# Where a file system can run out of room. Of `openat`, only the calls that create a file count.
CALLS = "p?write.*|ftruncate|fallocate|copy_file_range|fsync|fdatasync|openat|mkdir.*|rename.*|linkat"
STRACE = ["strace", "--follow-forks", "--seccomp-bpf", "--decode-fds=path", "-qq", f"--trace=/^({CALLS})$"]
# Of a kind of call that is made more often, this many are tried, evenly spread.
MOST_POINTS = 6


@dataclass(frozen=True)
class Job:
    """A command that runs in a fresh copy of `inputs`."""

    binary: Path
    arguments: list[str]
    inputs: Path
    folder: Path
    stdin: bytes = b""

    def reset(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.inputs, self.folder)

    def run(self, *wrapper, **options):
        command = [*wrapper, self.binary, *self.arguments]
        options |= {"capture_output": True, "timeout": PATIENCE_SECONDS}
        return subprocess.run(command, cwd=self.folder, input=self.stdin, check=False, **options)


class Call(NamedTuple):
    thread: str
    name: str
    needs_room: bool
    was_failed: bool


def snapshot(folder):
    """The bytes of each file, and None for each folder."""
    paths = sorted(folder.rglob("*"))
    return {str(path.relative_to(folder)): None if path.is_dir() else path.read_bytes() for path in paths}


def spread(points):
    points = sorted(set(points))
    return sorted({points[at * (len(points) - 1) // (MOST_POINTS - 1)] for at in range(MOST_POINTS)})


def size_limits(before, after):
    """Sizes at which the job that made `after` must fail: at once, midway, and close to each file's end."""
    limits = []
    for name, content in after.items():
        if content and content not in before.values():
            # A time stamp can make a file a few bytes shorter in another run.
            end, start = max(0, len(content) - 16), len(before.get(name) or b"")
            limits += [0, end // 2, end, *([start, (start + end) // 2] if start < end else [])]
    return spread(limits)


def run_with_size_limit(job, limit, *, ignores_signal=True):
    """Python ignores SIGXFSZ, and a child inherits that unless it is restored."""
    job.reset()
    return job.run("prlimit", f"--fsize={limit}", "--core=0", restore_signals=not ignores_signal)


def parse_call(thread, line):
    name, _, arguments = line.partition("(")
    is_pipe = re.match(r"\d+<[^/]", arguments)
    needs_room = "O_CREAT" in line if name == "openat" else not is_pipe
    return Call(thread, name, needs_room, line.endswith("(INJECTED)"))


def traced(job, *options):
    job.reset()
    with tempfile.TemporaryDirectory() as logs:
        done = job.run(*STRACE, "--output-separately", f"--output={logs}/thread", *options)
        lines = [(log.name, line) for log in Path(logs).iterdir() for line in log.read_text().splitlines()]
    return done, [parse_call(thread, line) for thread, line in lines if re.match(r"\w+\(", line)]


def runs_with_a_full_disk(job):
    """Fails one system call after another with ENOSPC, and gives its name and number with each result."""
    done, calls = traced(job)
    assert done.returncode == 0, done.stderr
    counts, points = Counter(), defaultdict(list)
    for call in calls:
        counts[call.thread, call.name] += 1
        if call.needs_room:
            points[call.name].append(counts[call.thread, call.name])
    hits = 0
    for name, numbers in points.items():
        for number in spread(numbers):
            done, calls = traced(job, f"--inject={name}:error=ENOSPC:when={number}")
            # strace counts in each thread, so it may also hit a call that no full disk would, or none.
            if {call.needs_room for call in calls if call.was_failed} == {True}:
                hits += 1
                yield f"{name} {'last' if number == numbers[-1] else number}", done
    assert hits >= len(points) > 0


@contextmanager
def unprivileged(binary):
    """A folder, the binary and options for `Job.run`, for a user other than root, whom no mode stops."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        yield folder, Path(shutil.copy(binary, folder)), user


def set_modes(folder, *, folders, files):
    for path in [folder, *folder.rglob("*")]:
        path.chmod(folders if path.is_dir() else files)
