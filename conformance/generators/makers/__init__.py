"""The makers of the fixtures, one module per topic. Importing a module registers its fixtures."""

from . import (
    datatypes,
    filters,
    groups,
    headers,
    indexes,
    layouts,
    numbers,
    read_only_filters,
    references,
    superblocks,
    virtual,
)
from .fixture import FIXTURES

__all__ = [
    "FIXTURES",
    "datatypes",
    "filters",
    "groups",
    "headers",
    "indexes",
    "layouts",
    "numbers",
    "read_only_filters",
    "references",
    "superblocks",
    "virtual",
]
