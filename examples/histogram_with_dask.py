#!/usr/bin/env python3
"""Spread `labarc events histogram` over Dask workers by rows, and add up the parts.

Every worker needs labarc on its PATH, and must see IN and the folder of OUT under the same names.
Further options go to `labarc events histogram`. Give --tof-range and --size, or each part has to
read all events to find them.

Example: histogram_with_dask.py run.h5 binned.h5 --parts 16 --bins 2000 --tof-range 0:16666675
"""

import argparse
import json
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

from dask.distributed import Client


def labarc(*arguments: object) -> str:
    done = subprocess.run(["labarc", *map(str, arguments)], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("source", metavar="IN", type=lambda name: Path(name).resolve())
    parser.add_argument("output", metavar="OUT", type=lambda name: Path(name).resolve())
    parser.add_argument("--group", default="hits")
    parser.add_argument("--parts", type=int, default=8)
    parser.add_argument("--scheduler", help="its address; without one, a cluster starts on this machine")
    given, options = parser.parse_known_args()

    listing = map(json.loads, labarc("ls", given.source, f"/entry/{given.group}", "--json").splitlines())
    [events] = next(it["shape"] for it in listing if Path(it["path"]).name in ("tof", "event_time_offset"))
    cuts = [events * part // given.parts for part in range(given.parts + 1)]
    command = ["events", "histogram", given.source, "--group", given.group, "--json", "--force", *options]

    with (
        tempfile.TemporaryDirectory(dir=given.output.parent) as folder,
        Client(given.scheduler) as client,  # type: ignore[no-untyped-call]
    ):
        jobs = [[*command, f"--rows={a}:{b}", "-o", Path(folder, f"{a}-{b}.h5")] for a, b in pairwise(cuts)]
        futures = [client.submit(labarc, *job) for job in jobs]
        reports = {report["path"]: report for report in (json.loads(it.result()) for it in futures)}
        print(labarc("events", "sum", *reports, "-o", given.output), end="")
    print(sum(report["dropped"] for report in reports.values()), "events dropped")


if __name__ == "__main__":
    main()
