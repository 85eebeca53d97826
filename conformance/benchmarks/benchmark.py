#!/usr/bin/env python3
"""Time h5lite beside its peers and the floors, check that the results agree, and print Markdown.

Run `source conformance/env.sh` first. Nothing else should run meanwhile. LABARC_BINARIES may name a
folder with labarc and h5lite-driver, which are then not built.
"""

import argparse
import os

from speed import commits, contenders, contest, growth, habits, harness, report
from speed.contenders import CONTENDERS, FLOOR, OURS, RUST_PEERS, TOOLS
from speed.works import WORKS

EXTRA_ROWS = [*habits.HABITS, *habits.CODECS, *growth.GROWTHS, "commits"]
GROUPS = {"works": [*WORKS], "habits": [*habits.HABITS], "codecs": [*habits.CODECS]}
ROWS = [*WORKS, *EXTRA_ROWS, *GROUPS]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)} (default: works)")
    parser.add_argument("-r", "--rounds", type=int, default=3, metavar="N", help="default: 3")
    parser.add_argument(
        "-c",
        "--contenders",
        type=lambda names: names.split(","),
        default=CONTENDERS,
        metavar="NAME,...",
        help=f"{', '.join(CONTENDERS)} (default: all)",
    )
    parser.add_argument("-t", "--threads", choices=["one", "all"], help="default: both")
    arguments = parser.parse_args()
    for kind, given, known in (
        ("row", arguments.rows, ROWS),
        ("contender", arguments.contenders, CONTENDERS),
    ):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"there is no {kind} called {unknown[0]}; choose from {', '.join(known)}")
    if arguments.rounds < 1:
        parser.error("it takes at least one round")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    rows = [row for given in arguments.rows or ["works"] for row in GROUPS.get(given, [given])]
    names = arguments.contenders
    works = [WORKS[row] for row in rows if row in WORKS]
    cores = len(os.sched_getaffinity(0))
    thread_counts = {"one": [1], "all": [cores], None: sorted({1, cores})}[arguments.threads]

    needed = {name for name in names for work in works if contenders.can_do(name, work)}
    if needed & {OURS, FLOOR} or {*EXTRA_ROWS} & {*rows}:
        harness.build()
    if needed & {*RUST_PEERS} or {*habits.HABITS, *habits.CODECS} & {*rows}:
        contenders.build_peers()
    if TOOLS in needed:
        harness.toolchain("need h5ls=hdf5-tools")

    if contests := [contest.hold(work, names, thread_counts, arguments.rounds) for work in works]:
        report.print_report(contests, thread_counts, arguments.rounds)
    for title, known in (("Everyday habits", habits.HABITS), ("Codecs", habits.CODECS)):
        if chosen_habits := [known[row] for row in rows if row in known]:
            habits.compare(title, chosen_habits, thread_counts, arguments.rounds)
    if chosen := [row for row in rows if row in growth.GROWTHS]:
        growth.compare(chosen)
    if "commits" in rows:
        commits.compare()


if __name__ == "__main__":
    main()
