"""Recording a run bundle."""

import getpass
import os
from collections.abc import Iterable, Mapping
from types import TracebackType
from typing import Any

from h5lite import _native

from ._json import to_json
from ._verify import Report


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class Recorder:
    """Records one run as a bundle that capa accepts. Threads can share it.

    All that it is given is on the disk within a second. The end of a `with` block seals the bundle: as
    `completed`, as `aborted` on Ctrl-C, and as `crashed` on any other exception. After a kill,
    `labarc bundle finalize` recovers it.

    Each method also takes the optional keys of its line in `labarc bundle record`, such as `t_mono_s`.
    A row without a time has that of the call.

    Args:
        path: The new folder, whose name is the run's ID.
        sample: The ID of the specimen.
        operator: Who runs it. By default, the user's login.
        procedure: The ID of the procedure.
        tags: Words to find it by.

    Attributes:
        report: What the check of the sealed bundle has found, once the run has ended.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        sample: str = "sample",
        operator: str | None = None,
        procedure: str = "labarc.record",
        tags: Iterable[str] = (),
    ) -> None:
        self._recorder = _native.Recorder(path, sample, operator or _login(), procedure, list(tags))
        self.report: Report | None = None

    def _write(self, line_type: str, keys: dict[str, Any]) -> None:
        self._recorder.write_line(to_json({"type": line_type, **keys}))

    def now(self) -> int:
        """The present, as a `t_mono_ns`."""
        return self._recorder.now()

    def scalar(self, channel: str, value: float | bool | None, unit: str = "", **keys: Any) -> None:
        """Adds one reading."""
        self._write("scalar", {"channel": channel, "value": value, "unit": unit, **keys})

    def record(self, adapter: str, device: str, fields: Mapping[str, Any], **keys: Any) -> None:
        """Adds what a device has reported, in its own terms."""
        self._write("record", {"adapter": adapter, "device": device, "fields": dict(fields), **keys})

    def event(self, kind: str, message: str = "", **keys: Any) -> None:
        """Adds something that has happened."""
        self._write("event", {"kind": kind, "message": message, **keys})

    def status(self, adapter: str, device: str, health: str, **keys: Any) -> None:
        """Adds how a device is: `ok`, `degraded` or `down`."""
        self._write("status", {"adapter": adapter, "device": device, "health": health, **keys})

    def camera(self, name: str, **keys: Any) -> None:
        """Adds a camera, ahead of its frames."""
        self._write("camera", {"name": name, **keys})

    def frame(self, camera: str, **keys: Any) -> None:
        """Adds the time of a camera's next frame."""
        self._write("frame", {"camera": camera, **keys})

    def log(self, event: str, **keys: Any) -> None:
        """Adds a line to `run.log`."""
        self._write("log", {"event": event, **keys})

    def snapshot(self, path: str, text: str) -> None:
        """Saves a document, such as `config.toml`."""
        self._write("snapshot", {"path": path, "text": text})

    def flush(self) -> None:
        """Returns once all that was added is on the disk."""
        self._write("flush", {})

    def finish(self, status: str = "completed", reason: str | None = None) -> Report:
        """Ends the run as `completed`, `aborted` or `crashed`, and seals the bundle.

        Raises:
            OSError: The sealed bundle does not pass its check.
        """
        self.report = Report._of_json(self._recorder.finish(status, reason))
        if not self.report:
            raise OSError(repr(self.report))
        return self.report

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self.report is not None:
            return
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.finish()
        else:
            self.finish("aborted" if isinstance(error, KeyboardInterrupt) else "crashed", repr(error))
