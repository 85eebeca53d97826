"""An HTTP server on loopback that serves ranges of the files in a folder."""

import contextlib
import threading
import time
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Server(ThreadingHTTPServer):
    """Keeps a record of what it was asked for."""

    request_queue_size = 256

    def __init__(self, folder: Path, latency: float, knows_ranges: bool) -> None:
        """Each answer is held back for `latency` seconds."""
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.latency, self.knows_ranges = folder, latency, knows_ranges
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.sent: list[int] = []
        self.waiting = self.most_waiting = 0
        self.lock = threading.Lock()


class Handler(BaseHTTPRequestHandler):
    """Answers HEAD and GET."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def do_HEAD(self) -> None:
        self.send_headers()

    def do_GET(self) -> None:
        if (wanted := self.send_headers()) is None:
            return
        self.server.sent.append(len(wanted))
        with (
            (self.server.folder / Path(self.path).name).open("rb") as file,
            contextlib.suppress(ConnectionError),
        ):
            file.seek(wanted.start)
            self.wfile.write(file.read(len(wanted)))

    def send_headers(self) -> range | None:
        server = self.server
        with server.lock:
            server.waiting += 1
            server.most_waiting = max(server.most_waiting, server.waiting)
        time.sleep(server.latency)
        with server.lock:
            server.waiting -= 1
        path = server.folder / Path(self.path).name
        if not path.is_file():
            self.send_error(HTTPStatus.NOT_FOUND)
            return None
        found = path.stat()
        wanted = range(found.st_size)
        if server.knows_ranges and "Range" in self.headers:
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            wanted = wanted[first : last + 1]
            self.send_response(HTTPStatus.PARTIAL_CONTENT)
            self.send_header("Content-Range", f"bytes {first}-{wanted.stop - 1}/{found.st_size}")
        else:
            self.send_response(HTTPStatus.OK)
        self.send_header("Content-Length", str(len(wanted)))
        self.send_header("ETag", f'"{found.st_mtime_ns}"')
        self.end_headers()
        return wanted

    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def serving(folder: Path, latency: float = 0, knows_ranges: bool = True) -> Iterator[Server]:
    with Server(folder, latency, knows_ranges) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
