"""The results as Markdown."""

import textwrap
import tomllib
from collections.abc import Iterable

import h5py

from speed.contenders import CONTENDERS, FLOOR, OURS, PEERS, RUST_PEERS, TOOLS, UNABLE
from speed.contest import HOPELESS, Contest, Entry
from speed.harness import output_of
from speed.works import FLOORS

NOTES = """
Each cell has the time and the peak resident memory of a fresh process, as medians of the interleaved
rounds ({rounds}), with a warm page cache and warm free memory. A library is timed from opening the file
to closing it, and a command from start to exit. Memory includes what is to be written, mapped pages, and
for h5py the interpreter. The ratio is the time of the fastest peer over that of h5lite. Results are
checked against h5py, which also reads back the files of the first round.

Every contender syncs what it writes, within its time. h5py, hdf5-pure and
hdf5-tools use one thread, so one measurement serves for any number. The codec floors are zlib-rs on
chunks that are in memory, with no shuffle and no output kept.

† Over {hopeless} times as slow as the fastest peer in the first round, so it sat out the others.

Peers: {versions}.
"""


def print_table(title: str, header: list[str], rows: Iterable[list[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    print(f"## {title}\n", lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n")


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def cell(entry: Entry | None) -> str:
    return f"{duration(entry.seconds)}{'†' * entry.sits_out}, {entry.peak / 1e6:.0f} MB" if entry else ""


def columns(contests: list[Contest]) -> list[str]:
    present = {entry.contender for contest in contests for entry in contest.entries}
    return [name for name in CONTENDERS if name in present and name != FLOOR]


def time_row(contest: Contest, names: list[str], threads: int) -> list[str]:
    work, entries, peers = contest.work, contest.on(threads), contest.peers(threads)
    floor = f"{duration(entries[FLOOR].seconds)} ({FLOORS[work.floor]})" if FLOOR in entries else ""
    ratio = f"{peers[0].seconds / entries[OURS].seconds:.2f}x" if peers and OURS in entries else ""
    return [work.title, *(cell(entries.get(name)) for name in names), floor, ratio]


def size_row(contest: Contest, names: list[str], threads: int) -> list[str]:
    sizes = {name: entry.size for name, entry in contest.on(threads).items() if entry.size}
    theirs = [sizes[peer.contender] for peer in contest.peers(threads)]
    ratio = f"{sizes[OURS] / min(theirs):.2f}" if theirs and OURS in sizes else ""
    cells = (f"{sizes[name] / 1e6:.1f} MB" if name in sizes else "" for name in names)
    return [contest.work.title, *cells, ratio]


def versions(names: list[str]) -> str:
    packages = tomllib.loads((PEERS / "Cargo.lock").read_text())["package"]
    found = {package["name"]: package["version"] for package in packages if package["name"] in RUST_PEERS}
    found["h5py"] = f"{h5py.__version__} on libhdf5 {h5py.version.hdf5_version}"
    if TOOLS in names:
        found[TOOLS] = output_of("h5ls", "--version").split()[-1] + " (`h5ls`, `h5repack`)"
    return ", ".join(f"{name} {found[name]}" for name in names if name in found) or "none"


def print_report(contests: list[Contest], thread_counts: list[int], rounds: int) -> None:
    names = columns(contests)
    for threads in thread_counts:
        rows = (time_row(contest, names, threads) for contest in contests)
        title = "One thread" if threads == 1 else f"{threads} threads"
        print_table(title, ["Work", *names, "Floor", "Ratio"], rows)
    if writing := [contest for contest in contests if contest.work.read_back]:
        header = ["Work", *names, "Against the smallest"]
        print_table(
            "File sizes", header, (size_row(contest, names, max(thread_counts)) for contest in writing)
        )
    notes = NOTES.format(rounds=rounds, hopeless=HOPELESS, versions=versions(names)).split("\n\n")
    done = {contest.work.name for contest in contests}
    notes += [
        f"{peer} has no time for {work}: {why}." for (peer, work), why in UNABLE.items() if work in done
    ]
    for paragraph in notes:
        print(textwrap.fill(paragraph.strip(), 100, break_on_hyphens=False), end="\n\n")
