"""Load, fit and save with real trspecfit. Two releases cannot share a process, so each gets its own.

Usage: trspecfit_judge.py JOB ARGUMENT...
"""

import dataclasses
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

RELEASES = {2: "0.13.0", 7: "0.20.0"}
MODELS = """\
bare:
  Gauss:
    A: [17, True, 2, 60]
    x0: [84.1, True, 82, 86]
    SD: [0.6, True, 0.1, 3]
peak:
  Offset:
    y0: [1.5, True, 0, 6]
  GLP:
    A: [17, True, 2, 60]
    x0: [84.1, True, 82, 86]
    F: [1.1, True, 0.4, 3]
    m: [0.3, False, 0, 1]
"""


def ask(schema: int, job: str, *arguments: object) -> Any:
    """Run a job under the release that has this schema, and return its result."""
    folder = Path(os.environ["LABARC_TRSPECFIT"], RELEASES[schema])
    environment = os.environ | {"PYTHONPATH": str(folder), "MPLBACKEND": "Agg"}
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, __file__, job, *map(str, arguments)]
        done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.decode(errors="replace"))
        return pickle.loads(Path(scratch, "result").read_bytes())


def plain(value: Any) -> Any:
    """The same without trspecfit's and pandas' classes."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if hasattr(value, "columns"):
        columns = [[label, str(column.dtype), plain(column.tolist())] for label, column in value.items()]
        return {"columns": columns}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def load(*paths: str) -> list[Any]:
    import trspecfit  # noqa: PLC0415

    for path in paths:
        trspecfit.FitResults.load(path)
    return [plain(trspecfit.utils.fit_io.read_archive(path)) for path in paths]


def time_loading(path: str) -> tuple[float, float]:
    """The seconds that loading takes, and a sum over the fitted curves."""
    import trspecfit  # noqa: PLC0415

    start = time.perf_counter()
    results = trspecfit.FitResults.load(path)
    return time.perf_counter() - start, sum(float(slot.fit.sum()) for slot in results)


def measure(project_name: str, file_name: str, spectra: int) -> Any:
    """A file in a new project, with its models loaded and its baseline defined."""
    import trspecfit  # noqa: PLC0415

    Path("models.yaml").write_text(MODELS)
    project = trspecfit.Project(path=Path.cwd(), name=project_name)
    project.show_output = 0
    energy, times = np.linspace(81, 87, 41), np.arange(spectra) - 2.0
    noise = np.random.default_rng(0).normal(0, 0.3, (len(times), len(energy)))
    data = (2 + 20 * np.exp(-(((energy - 84) / 0.7) ** 2)) + noise).astype("f4")
    # It would draw each fit to a file, which takes far longer than the fit.
    trspecfit.fitlib.plt_fit_res_1d = lambda *_, **__: None
    file = trspecfit.File(parent_project=project, name=file_name, data=data, energy=energy, time=times)
    file.define_baseline(0, 2, time_type="ind", show_plot=False)
    for model in ("bare", "peak"):
        file.load_model("models.yaml", model)
    return file


def save(path: str, project_name: str, file_name: str, spectra: str = "1", overwrite: str = "") -> None:
    """Fit two models to the baseline of a measurement and one to its spectra, and save it all."""
    file = measure(project_name, file_name, max(int(spectra), 4))
    file.set_sigma(0.3)
    for model in ("bare", "peak"):
        file.fit_baseline(model, try_ci=0)
    for row in range(int(spectra)):
        file.fit_spectrum("peak", time_point=row, time_type="ind", show_plot=False, try_ci=0)
    file.p.save_fits(path, overwrite=bool(overwrite), show_output=0)


def save_many(path: str, files: str, slots: str) -> None:
    """Saving the slots of one file takes trspecfit quadratic time, so they are spread over several."""
    for number in range(int(files)):
        save(path, "benchmark", f"scan{number}", str(int(slots) - 2), "overwrite")


def save_weighted(path: str) -> None:
    """Fit with a sigma for each point. The slices take all points, so the archive holds all of it."""
    file = measure("weighted", "scan", 4)
    file.set_noise("gaussian", sigma=0.1 * np.sqrt(file.data.astype("f8")))
    file.fit_baseline("peak", try_ci=0)
    file.fit_slice_by_slice("peak", n_workers=1, try_ci=0)
    file.p.save_fits(path, show_output=0)


def save_and_export(path: str, folder: str) -> None:
    """Fit the slices of a measurement, and both save and export the result."""
    file = measure("exported", "scan", 4)
    file.fit_baseline("peak", try_ci=0)
    file.fit_slice_by_slice("peak", n_workers=1, try_ci=0)
    file.p.save_fits(path, show_output=0)
    [slot] = (slot for slot in load(path)[0]["files"][0]["slots"] if slot["fit_type"] == "sbs")
    file.p.export_fit(slot["handle"], filepath=folder, show_output=0)


if __name__ == "__main__":
    jobs: list[Callable[..., object]] = [load, time_loading, save, save_many, save_weighted, save_and_export]
    [job] = (job for job in jobs if job.__name__ == sys.argv[1])
    Path("result").write_bytes(pickle.dumps(job(*sys.argv[2:])))
