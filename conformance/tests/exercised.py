"""How a test tells which files it had h5lite read, write or edit, and so which features it exercised."""

import posixpath
from functools import lru_cache

from features import WHOLE_FILE, survey

PROPERTY = "exercised"
ELEMENTS = {"dataspace", "datatype", "layout", "chunk index", "filter"}


def changed_by(operation, found):
    """The features, among those `found` before the edit, whose structures the operation has to change."""

    def at(place, *topics):
        return {feature for feature in found.get(place, ()) if feature[0] in topics}

    path = operation["path"]
    match operation["op"]:
        case "write":
            return at(path, *ELEMENTS)
        case "attr" | "remove_attr":
            return at(path, "object header", "attributes") | at(f"{path}@{operation['name']}", "attributes")
        case "group" | "dataset" | "unlink" | "rename":
            return at(posixpath.dirname(path), "group") | at(path, "link")
        case _:
            return set()


class Exercised:
    """Notes features as properties of the running test. They count only if it passes."""

    def __init__(self, test):
        self.test, self.survey = test, lru_cache(survey)

    def note(self, way, features):
        self.test.user_properties.append((PROPERTY, (way, sorted(features))))

    def all_of(self, path):
        return set().union(*self.survey(path).values())

    def read(self, path):
        """h5lite read this file of libhdf5."""
        self.note("read", self.all_of(path))

    def created(self, path):
        """h5lite wrote this file from nothing."""
        self.note("created", self.all_of(path))

    def copied(self, path):
        """h5lite wrote this file as a copy of another."""
        self.note("copied", self.all_of(path))

    def edited(self, original, operations):
        """h5lite played the operations on a copy of this file of libhdf5."""
        found = self.survey(original)
        self.note("changed", found[WHOLE_FILE].union(*(changed_by(each, found) for each in operations)))
        self.note("kept", self.all_of(original))
