"""Every command that writes, in each way that it can: a new output, a replaced one, an edit in place."""

import shlex
import shutil
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = {
    "scan.h5": "examples/scan.h5",
    "fits.h5": "samples/fit/v2-0.13.0-one-d.fit.h5",
    "other-fits.h5": "samples/fit/v2-0.13.0-joint.fit.h5",
    "models.h5": "samples/fit/v7-mixed-releases.fit.h5",
    "hits.h5": "samples/events/spec_minimal.h5",
    "binned.h5": "samples/events/spec_histogram_no_conversion.h5",
    "sealed": "samples/bundles/2026-06-02_100000_PS-002-b",
}
FRAMES = "/entry/instrument/detector/frames"
HISTOGRAM = "--bins 4 --size 64x64"

# Each makes a file or a folder whose name starts with `new`.
CREATING = [
    *(f"export scan.h5 {FRAMES} -o new.{kind}" for kind in ("csv", "json", "npy", "parquet", "arrow")),
    "export hits.h5 /entry/hits -o new.parquet",
    "export sealed scalars -o new.csv",
    "import table.csv new.h5 /table",
    "copy scan.h5 /entry new.h5",
    "repack scan.h5 new.h5",
    "repack scan.h5 new.h5 --salvage",
    "fit export fits.h5 -o new",
    "fit export models.h5 -o new --matrices",
    "fit merge fits.h5 other-fits.h5 -o new.h5",
    "events import table.csv -o new.h5",
    f"events histogram hits.h5 -o new.h5 {HISTOGRAM}",
    "events spectrum hits.h5 -o new.csv",
    "events frames binned.h5 -o new",
    "events convert hits.h5 -o new.h5 --to C --size 514x514 --allow-loss",
    "events sum binned.h5 binned.h5 -o new.h5",
    "events convert binned.h5 -o new.h5 --allow-loss",
    "bundle query sealed 'SELECT * FROM status' -o new.csv",
]
# Each replaces an earlier output.
REPLACING = [
    f"export scan.h5 {FRAMES} -o old.csv --force",
    "repack scan.h5 old.h5 --force",
    "repack scan.h5 scan.h5 --force",
    "fit export fits.h5 -o old --force",
    "fit merge fits.h5 -o old.h5 --force",
    f"events histogram hits.h5 -o old.h5 --force {HISTOGRAM}",
]
EDITING = [
    "import array.npy scan.h5 /array",
    "import table.csv old.h5 /table --append",
    "copy scan.h5 /entry scan.h5 /twin",
    "copy scan.h5 /entry/data old.h5 /table --force",
    "rm scan.h5 /entry/data",
    "attr scan.h5 /entry note text",
    "fit merge other-fits.h5 -o fits.h5 --append",
    "fit rm fits.h5 --file spectrum_b",
    "events import table.csv -o run.h5 --append",
]
# These have tests of their own, as they leave a bundle to be recovered.
SEALING = ["bundle finalize", "bundle record"]
# These write only to standard output.
PRINTING = [
    "show scan.h5",
    "ls scan.h5",
    f"cat scan.h5 {FRAMES} --all",
    "verify scan.h5",
    "digest scan.h5",
    "diff scan.h5 old.h5",
    "fit ls fits.h5",
    "fit params fits.h5",
    "fit compare models.h5",
    "bundle ls sealed",
    "completions bash",
]


def copy(source, target):
    (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)


def make_inputs(labarc, folder):
    for name, sample in SAMPLES.items():
        copy(ROOT / sample, folder / name)
    rows = np.random.default_rng(0).integers(0, 500, (3000, 4))
    np.save(folder / "array.npy", rows)
    np.savetxt(folder / "table.csv", rows, "%d", ",", header="x,y,tof,timestamp", comments="")
    labarc.run("import", folder / "table.csv", folder / "old.h5", "/table")
    labarc.run("export", folder / "old.h5", "/table", "-o", folder / "old.csv")
    labarc.run("events", "import", folder / "table.csv", "-o", folder / "run.h5")
    labarc.run("fit", "export", folder / "fits.h5", "-o", folder / "old", "--raw-text", "--format=parquet")


def copy_inputs(line, source, folder):
    """Only those that the command names."""
    folder.mkdir()
    for name in set(shlex.split(line)) & {path.name for path in source.iterdir()}:
        copy(source / name, folder / name)
