"""A pytest plugin that ends a run with the table of the features that its passing tests exercised."""

import os
from collections import defaultdict
from pathlib import Path

import pytest

from exercised import PROPERTY
from features import FEATURES

# A cell has the word for the first way in which any test exercised the feature.
COLUMNS = {
    "Read": {"read": "yes"},
    "Write": {"created": "yes", "copied": "copied"},
    "Edit": {"changed": "yes", "kept": "kept"},
}
TESTS = Path(__file__).parent


class FeatureTable:
    def __init__(self):
        self.tests = defaultdict(set)
        self.any_deselected = False

    def cell(self, feature, words, with_counts):
        for way, word in words.items():
            if tests := self.tests.get((way, feature)):
                return f"{word} ({len(tests)})" if with_counts else word
        return "-"

    def rows(self, *, with_counts):
        yield ["Feature", *COLUMNS]
        for feature in FEATURES:
            yield [
                ": ".join(feature),
                *(self.cell(feature, words, with_counts) for words in COLUMNS.values()),
            ]

    def markdown(self):
        header, *rows = (f"| {' | '.join(row)} |\n" for row in self.rows(with_counts=False))
        return "".join([header, "|---" * (1 + len(COLUMNS)) + "|\n", *rows])

    def is_full_run(self, config, items):
        is_narrowed = config.getoption("lf", False) or any("::" in argument for argument in config.args)
        has_every_file = {item.path for item in items} >= set(TESTS.glob("test_*.py"))
        return has_every_file and not (is_narrowed or self.any_deselected or "LABARC_CASES" in os.environ)

    def pytest_deselected(self, items):
        self.any_deselected |= bool(items)

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        """A test that takes the table comes last, and only if all others run."""
        judges = [item for item in items if "feature_table" in item.fixturenames]
        is_full = self.is_full_run(config, items)
        items[:] = [item for item in items if item not in judges]
        if is_full:
            items += judges
        else:
            config.hook.pytest_deselected(items=judges)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            for way, features in (value for name, value in report.user_properties if name == PROPERTY):
                for feature in features:
                    self.tests[way, feature].add(report.nodeid)

    def pytest_unconfigure(self):
        """The hook for summaries comes before pytest's own last lines."""
        if self.tests:
            print(
                "\nHDF5 features, and the passing tests that exercised each. docs/support.md has the key.\n"
            )
            for feature, *cells in self.rows(with_counts=True):
                print(f"{feature:<38}{''.join(f'{cell:<15}' for cell in cells)}".rstrip())
