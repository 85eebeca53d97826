"""trspecfit fit archives, rustpix neutron files and capa run bundles, as tables and arrays."""

import os

import h5lite
from h5lite import _native

from ._binning import histogram
from ._bundles import Bundle
from ._conversions import import_table, read_table
from ._event_writer import EventWriter
from ._fits import DataFile, Fit, FitArchive
from ._neutrons import Events, Histogram, NeutronFile, Tally
from ._recorder import Recorder
from ._run import Run
from ._table import Table
from ._verify import Finding, Report, verify

__all__ = [
    "Bundle",
    "DataFile",
    "EventWriter",
    "Events",
    "Finding",
    "Fit",
    "FitArchive",
    "Histogram",
    "NeutronFile",
    "Recorder",
    "Report",
    "Run",
    "Table",
    "Tally",
    "histogram",
    "import_table",
    "open",
    "read_table",
    "verify",
]
__version__ = _native.VERSION


def open(path: str | os.PathLike[str]) -> FitArchive | NeutronFile | Bundle | h5lite.File:  # noqa: A001
    """Opens whatever lies at `path`, to read it. Any other HDF5 file gives an `h5lite.File`."""
    match _native.kind_of(path):
        case "fit-archive":
            return FitArchive(path)
        case "neutron-events":
            return NeutronFile(path)
        case "run-bundle":
            return Bundle(path)
    return h5lite.File(path)
