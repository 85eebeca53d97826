"""The interleaved rounds of one work."""

import statistics
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from speed import contenders, judge
from speed.contenders import FLOOR, OURS, SINGLE_THREADED, Sample
from speed.harness import WORKLOADS
from speed.works import Work

# A peer that takes over this many times as long as the fastest will not become the fastest.
HOPELESS = 3


@dataclass
class Entry:
    """A contender on some number of threads."""

    contender: str
    threads: int
    samples: list[Sample] = field(default_factory=list)
    size: int | None = None
    sits_out: bool = False

    @property
    def seconds(self) -> float:
        return statistics.median(sample.seconds for sample in self.samples)

    @property
    def peak(self) -> float:
        return statistics.median(sample.peak for sample in self.samples)


@dataclass
class Contest:
    """A work and all who do it."""

    work: Work
    entries: list[Entry]

    def on(self, threads: int) -> dict[str, Entry]:
        """Those who cannot use threads have one entry, which stands for any number."""
        return {
            entry.contender: entry
            for entry in self.entries
            if entry.threads == threads or entry.contender in SINGLE_THREADED
        }

    def peers(self, threads: int) -> list[Entry]:
        """The fastest comes first."""
        peers = (entry for name, entry in self.on(threads).items() if name not in {OURS, FLOOR})
        return sorted(peers, key=lambda entry: entry.seconds)


def check(entry: Entry, work: Work, folder: Path, passed: set[bytes]) -> None:
    """A checksum is checked in every round. Files and listings take long, so only the first are."""
    output, is_first = contenders.output_path(entry.contender, folder), len(entry.samples) == 1
    if not work.read_back and not work.tool:
        judge.check_reading(entry.contender, work, entry.samples[-1])
    elif is_first and work.read_back:
        judge.check_file(entry.contender, work, output, passed)
        entry.size = output.stat().st_size
    elif is_first:
        judge.check_listing(entry.contender, work, output)


def play(entry: Entry, work: Work, folder: Path, passed: set[bytes]) -> None:
    with contenders.limited_to(entry.threads):
        sample = contenders.sample(entry.contender, work, folder)
    entry.samples.append(sample)
    print(f"{work.name:<18}{entry.contender:<11}on {entry.threads}{sample.seconds:10.4f} s", file=sys.stderr)
    if entry.contender != FLOOR:
        check(entry, work, folder, passed)
    if entry.contender != OURS:
        contenders.output_path(entry.contender, folder).unlink(missing_ok=True)


def bench_the_hopeless(contest: Contest, thread_counts: list[int]) -> None:
    tables = [contest.peers(threads) for threads in thread_counts]
    hopeful = [peer for peers in tables for peer in peers if peer.seconds <= HOPELESS * peers[0].seconds]
    for entry in contest.entries:
        entry.sits_out = entry.contender not in {OURS, FLOOR} and entry not in hopeful


def hold(work: Work, names: list[str], thread_counts: list[int], rounds: int) -> Contest:
    entries = [
        Entry(name, threads)
        for name in contenders.CONTENDERS
        if name in names and contenders.can_do(name, work)
        for threads in ([max(thread_counts)] if name in SINGLE_THREADED else thread_counts)
    ]
    contest, passed = Contest(work, entries), set[bytes]()
    # Brings it into the page cache, which the first contender would pay for otherwise.
    work.source.read_bytes()
    with tempfile.TemporaryDirectory(dir=WORKLOADS) as folder:
        for number in range(rounds):
            if number == 1:
                bench_the_hopeless(contest, thread_counts)
            for entry in entries:
                if not entry.sits_out:
                    play(entry, work, Path(folder), passed)
    return contest
