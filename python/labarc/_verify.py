"""Checking files and bundles."""

import json
import os
from dataclasses import dataclass

from h5lite import _native

from ._display import Described, Facts


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong or doubtful.

    Attributes:
        severity: `error` or `warning`.
        object: The path of the object, or the file of a bundle.
        code: A name that stays the same between releases.
        message: What is wrong.
    """

    severity: str
    object: str
    code: str
    message: str


@dataclass(frozen=True, repr=False)
class Report(Described):
    """What `verify` has found. It is true if there is no error.

    Attributes:
        path: What was checked.
        kind: `hdf5`, `fit-archive`, `neutron-events` or `run-bundle`.
        ok: Whether there is no error. Warnings do not count.
        findings: The errors and the warnings.
        notes: What was not checked.
    """

    path: str
    kind: str
    ok: bool
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]

    @classmethod
    def _of_json(cls, text: str) -> "Report":
        found = json.loads(text)
        findings = (
            Finding(it["severity"], it["object"], it["code"], it["message"]) for it in found["findings"]
        )
        return cls(found["path"], found["kind"], found["ok"], tuple(findings), tuple(found.get("notes", ())))

    def __bool__(self) -> bool:
        return self.ok

    def _title(self) -> str:
        return f"{self.path}: {'ok' if self.ok else 'failed'}"

    def _facts(self) -> Facts:
        findings = [(it.severity, [f"{it.object}: {it.message} [{it.code}]"]) for it in self.findings]
        return [*findings, ("note", self.notes)]


def verify(path: str | os.PathLike[str], *, linked: bool = False) -> Report:
    """Runs every check that the format allows, as `labarc verify` does.

    Args:
        path: An HDF5 file, or the folder or the ZIP archive of a run bundle.
        linked: Also checks the files that external links and virtual datasets lead to.

    Raises:
        OSError: It could not be checked at all. Damage is no exception, but a finding.
    """
    return Report._of_json(_native.verify(path, linked))
