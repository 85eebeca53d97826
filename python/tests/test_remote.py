"""Files behind a URL, on servers that the tests start."""

import pickle

import boto3
import h5py
import numpy as np
import pytest
from moto.server import ThreadedMotoServer

import h5lite
from web_server import serving

VALUES = np.random.default_rng(0).integers(0, 1 << 30, (40, 400, 400), "u4")


def write(path, values):
    with h5py.File(path, "w") as file:
        file.create_dataset("tiles", data=values, chunks=(1, 100, 100), fletcher32=True)
        file["plain"] = values[:4]
        file["names"] = [str(number) for number in range(5000)]
    return path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write(tmp_path_factory.mktemp("served") / "file.h5", VALUES)


def test_a_slice_takes_few_requests_side_by_side(path):
    with serving(path.parent, latency=0.05) as server, h5lite.File(f"{server.url}/file.h5") as file:
        assert np.array_equal(file["tiles"][:, :100, :300], VALUES[:, :100, :300])
        # That is 120 chunks, of which three at a time lie together.
        assert len(server.sent) < 60
        assert sum(server.sent) < path.stat().st_size / 2
        assert server.most_waiting > 1


@pytest.mark.parametrize("knows_ranges", [True, False])
def test_all_kinds_of_data(path, knows_ranges):
    with (
        serving(path.parent, knows_ranges=knows_ranges) as server,
        h5lite.File(f"{server.url}/file.h5") as file,
    ):
        assert np.array_equal(file["tiles"], VALUES)
        assert np.array_equal(file["plain"][:, 7], VALUES[:4, 7])
        assert pickle.loads(pickle.dumps(file["names"]))[-1] == b"4999"
        with pytest.raises(FileNotFoundError):
            h5lite.File(f"{server.url}/absent.h5")
        with pytest.raises(ValueError, match="only be read"):
            h5lite.File(f"{server.url}/file.h5", "a")


def assert_notices(file, change):
    tiles = file["tiles"]
    assert np.array_equal(tiles[0], VALUES[0])
    change()
    for index in (9, 9, 0):
        with pytest.raises(OSError, match="has changed"):
            tiles[index]


def test_a_change_of_the_same_size_is_an_error(tmp_path):
    write(tmp_path / "file.h5", VALUES[:10])
    with serving(tmp_path) as server, h5lite.File(f"{server.url}/file.h5") as file:
        assert_notices(file, lambda: write(tmp_path / "file.h5", VALUES[10:20]))


def test_s3(tmp_path):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = "http://{}:{}".format(*server.get_host_and_port())
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        s3 = boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys)
        s3.create_bucket(Bucket="runs")

        def put(values):
            s3.put_object(Bucket="runs", Key="file.h5", Body=write(tmp_path / "file.h5", values).read_bytes())

        put(VALUES[:10])
        options = {"key": "test", "secret": "test", "endpoint_url": endpoint}
        options["client_kwargs"] = {"region_name": "us-east-1"}
        with h5lite.File("s3://runs/file.h5", storage_options=options) as file:
            assert np.array_equal(file["tiles"][:5, 150], VALUES[:5, 150])
            assert_notices(file, lambda: put(VALUES[10:20]))
    finally:
        server.stop()
