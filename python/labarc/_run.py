"""What a NeXus file tells about its run."""

from collections.abc import Iterator, Mapping

from h5lite import _native

from ._display import Described, Facts
from ._table import Table


class Logs(Mapping[str, Table]):
    """The logs of a run by their paths. One whose name is unique can also be had by that name.

    Each is read when it is asked for. It has the columns `time` and `value`, and `absolute_time` if it tells
    the origin of its times.
    """

    def __init__(self, file: _native.NeutronFile, paths: list[str]) -> None:
        self._file = file
        self._paths = paths

    def __getitem__(self, name: str) -> Table:
        found = [path for path in self._paths if path == name or path.endswith(f"/{name}")]
        if len(found) != 1:
            raise KeyError(f"{len(found) or 'no'} logs are called {name!r}")
        return Table(self._file.log(found[0]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


class Run(Described):
    """The facts of a run. What its file does not tell is `None`.

    Attributes:
        title: What the run was for.
        instrument: The name of the instrument.
        sample: The name of the sample.
        run_number: The facility's number for the run.
        experiment: The facility's name for the experiment.
        start_time: In ISO 8601.
        end_time: In ISO 8601.
        proton_charge: In picocoulombs.
        duration: In seconds.
        logs: The quantities that were logged against time.
    """

    def __init__(self, file: _native.NeutronFile, native: _native.Run) -> None:
        self._run = native
        self.title, self.instrument, self.sample, self.run_number, self.experiment = native.names()
        self.start_time, self.end_time = native.times()
        self.proton_charge, self.duration = native.exposure()
        self.logs = Logs(file, native.logs())

    def _title(self) -> str:
        return self.run_number or ""

    def _facts(self) -> Facts:
        return self._run.facts()
