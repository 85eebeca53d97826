#!/usr/bin/env python3
"""Time the same Python script on h5py and on h5lite, check that the results agree, and print Markdown.

Run `source conformance/env.sh` and `.ci/dist wheel` first, and put the wheel's packages on PYTHONPATH.
"""

import argparse
import os
import statistics
import sys

import python_works
import workloads
from speed import harness
from web_server import serving

LATENCY = 0.02
# A contender that takes longer than this has only one round.
MAX_SECONDS = 5
PYTHONS = {"h5py": [sys.executable], "h5lite": [sys.executable, "-m", "h5lite"]}
WRITTEN = harness.WORKLOADS / "written.h5"


def run(name: str, work: str, url: str) -> tuple[float, str]:
    WRITTEN.unlink(missing_ok=True)
    harness.warm_memory(1 << 30)
    seconds, answer = harness.output_of(
        *PYTHONS[name], python_works.__file__, work, harness.WORKLOADS, url
    ).split()
    return float(seconds), answer


def compare(work: str, url: str, rounds: int) -> None:
    times: dict[str, list[float]] = {name: [] for name in PYTHONS}
    answers = set()
    for _ in range(rounds):
        for name, own in times.items():
            if own and own[0] > MAX_SECONDS:
                continue
            seconds, answer = run(name, work, url)
            if WRITTEN.exists() and not own:
                answer = harness.output_of(sys.executable, "-m", "labarc", "digest", WRITTEN)
            if not (WRITTEN.exists() and own):
                answers.add(answer)
            own.append(seconds)
    if len(answers) != 1:
        sys.exit(f"{work}: the answers differ")
    theirs, ours = map(statistics.median, times.values())
    mark = "†" if len(times["h5py"]) < rounds else ""
    print(f"| `{work}` | {theirs:.3g} s{mark} | {ours:.3g} s | {theirs / ours:.3g}x |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", metavar="WORK", help=", ".join(python_works.WORKS))
    parser.add_argument("-r", "--rounds", type=int, default=3, metavar="N", help="default: 3")
    arguments = parser.parse_args()
    # After NumPy is imported, its threads would spin for a while on the second core.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in workloads.MAKERS:
        workloads.make(harness.WORKLOADS, name)
    print("| Work | h5py | h5lite | Ratio |\n|---|---|---|---|")
    with serving(harness.WORKLOADS, LATENCY) as server:
        for work in arguments.works or python_works.WORKS:
            compare(work, server.url, arguments.rounds)
    WRITTEN.unlink(missing_ok=True)


if __name__ == "__main__":
    main()
