"""Random edits of a netCDF file by netCDF4 and by the command. In a twin, netCDF4 does them all."""

import random
from pathlib import Path

import netCDF4
import numpy as np


def groups(group):
    return [group, *(below for child in group.groups.values() for below in groups(child))]


def visible_dimensions(group):
    return {**(visible_dimensions(group.parent) if group.parent else {}), **group.dimensions}


def join(group, name):
    return f"{group.rstrip('/')}/{name}"


def group_at(file, path):
    return file if path == "/" else file[path]


class NetcdfHistory:
    PATH, TWIN = "file.nc", "twin.nc"

    def __init__(self, seed, shell):
        self.random, self.shell = random.Random(seed), shell
        self.names_made = 0
        # netCDF cannot remove a variable, so the twin's are only left out of account.
        self.removed = set()
        self.lengths = {}
        for path in (self.PATH, self.TWIN):
            netCDF4.Dataset(path, "w").close()
        self.turn_of_netcdf([self.add_dimension, self.add_dimension, self.add_variable, self.add_variable])

    def name(self, prefix):
        self.names_made += 1
        return f"{prefix}{self.names_made}"

    def variables(self, file):
        found = {join(group.path, name): it for group in groups(file) for name, it in group.variables.items()}
        return {path: variable for path, variable in found.items() if path not in self.removed}

    def describe(self, path):
        with netCDF4.Dataset(path) as file:
            return [sorted(group.path for group in groups(file))], {
                name: (
                    [(it.group().path, it.name, it.isunlimited()) for it in variable.get_dims()],
                    variable.dtype,
                    variable[:].tolist(),
                    {key: repr(value) for key, value in variable.__dict__.items()},
                )
                for name, variable in self.variables(file).items()
            }

    def assert_equal_to_twin(self):
        assert self.describe(self.PATH) == self.describe(self.TWIN)

    def turn_of_netcdf(self, makers=None):
        """Each maker looks at the twin, and returns an edit that is then made to both files."""
        choices = [self.add_group, self.add_dimension, self.add_variable, self.add_variable, self.grow]
        with netCDF4.Dataset(self.PATH, "a") as file, netCDF4.Dataset(self.TWIN, "a") as twin:
            for maker in makers or self.random.choices(choices, k=3):
                edit = maker(twin)
                edit(file)
                edit(twin)

    def add_group(self, twin):
        path = join(self.random.choice(groups(twin)).path, self.name("g"))
        return lambda file: file.createGroup(path)

    def add_dimension(self, twin):
        group, name = self.random.choice(groups(twin)).path, self.name("d")
        length = self.lengths[name] = self.random.randint(1, 4)
        is_unlimited, has_values = self.random.random() < 0.4, self.random.random() < 0.6

        def edit(file):
            group_at(file, group).createDimension(name, None if is_unlimited else length)
            if has_values:
                self.create(file, join(group, name), [name], np.arange(length) / 2)

        return edit

    def add_variable(self, twin):
        group = self.random.choice(groups(twin))
        visible = list(visible_dimensions(group))
        dimensions = self.random.sample(visible, self.random.randint(1, 2))
        values = self.values([self.lengths[name] for name in dimensions])
        path = join(group.path, self.name("v"))
        return lambda file: self.create(file, path, dimensions, values)

    def values(self, shape):
        return np.random.default_rng(self.random.randrange(1000)).integers(0, 99, shape).astype("f4")

    @staticmethod
    def create(file, path, dimensions, values, attributes=None):
        variable = file.createVariable(path, values.dtype, dimensions)
        variable[:] = values
        variable.setncatts(attributes or {"units": "m", "gain": np.float32(1)})

    def grow(self, twin):
        unlimited = [
            name for group in groups(twin) for name, it in group.dimensions.items() if it.isunlimited()
        ]
        if not unlimited:
            return lambda _: None
        dimension = self.random.choice(unlimited)
        self.lengths[dimension] += 2
        grown = {
            path: self.values([self.lengths[name] for name in variable.dimensions])
            for path, variable in self.variables(twin).items()
            if dimension in variable.dimensions
        }

        def edit(file):
            for path, values in grown.items():
                file[path][tuple(map(slice, values.shape))] = values

        return edit

    def turn_of_labarc(self):
        for edit in self.random.choices(
            [self.copy, self.copy_back, self.remove, self.set_attribute, self.repack], k=3
        ):
            with netCDF4.Dataset(self.TWIN, "a") as twin:
                variables = self.variables(twin)
                if variables:
                    edit(twin, *self.random.choice(list(variables.items())))

    def copy(self, twin, path, variable, source=PATH):
        if variable.name in variable.dimensions:
            return
        group = self.random.choice(groups(variable.group())).path
        group = self.random.choice([group, join(group, self.name("g"))])
        copy = join(group, self.name("v"))
        self.shell.ok("copy", source, path, self.PATH, copy)
        self.create(twin, copy, variable.dimensions, variable[:].data, variable.__dict__)

    def copy_back(self, twin, path, variable):
        """By way of another file, whose dimensions have other numbers, and must be found equal."""
        Path("other.nc").unlink(missing_ok=True)
        self.shell.ok("copy", self.PATH, path, "other.nc")
        with netCDF4.Dataset("other.nc", "a") as other:
            assert (other[path].dimensions, other[path][:].tolist()) == (
                variable.dimensions,
                variable[:].tolist(),
            )
        self.copy(twin, path, variable, "other.nc")

    def remove(self, twin, path, variable):
        # A dimension that nothing uses would go with its coordinate, and stay in the twin.
        users = [it for it in self.variables(twin).values() if variable.name in it.dimensions]
        if len(users) != 1:
            self.shell.ok("rm", self.PATH, path)
            self.removed.add(path)

    def set_attribute(self, _, path, variable):
        name, value = self.random.choice(
            [("units", self.name("mile")), ("gain", np.float32(self.names_made / 4))]
        )
        self.shell.ok("attr", self.PATH, path, name, str(value))
        variable.setncattr(name, value)

    def repack(self, *_):
        self.shell.ok("repack", self.PATH, self.PATH, "--force")
