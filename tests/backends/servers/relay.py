"""A TCP relay in front of a real server, to make outages on demand."""

import asyncio
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit


class Relay:
    """`mode` is "pass", "drop" (close at the next bytes) or "stall" (swallow them)."""

    def __init__(self, port):
        self.mode = "pass"
        self.failures = 0
        self._port = port
        self._writers = []

    async def handle(self, client_reader, client_writer):
        server_reader, server_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers += [client_writer, server_writer]
        await asyncio.gather(
            self._pump(client_reader, server_writer), self._pump(server_reader, client_writer)
        )

    async def _pump(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                if self.mode == "pass":
                    writer.write(data)
                    continue
                self.failures += 1
                if self.mode == "drop":
                    break
        writer.close()

    def hang_up(self):
        for writer in self._writers:
            writer.close()


@asynccontextmanager
async def relayed(url):
    """The relay, and the URL that goes through it."""
    port = urlsplit(url).port
    relay = Relay(port)
    async with await asyncio.start_server(relay.handle, "127.0.0.1", 0) as server:
        try:
            yield relay, url.replace(f":{port}/", f":{server.sockets[0].getsockname()[1]}/")
        finally:
            relay.hang_up()
