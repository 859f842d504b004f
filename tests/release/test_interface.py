"""A program written against release a5a63f3 keeps working."""

import json
import subprocess
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.release import interface
from tests.release.support import RELEASE
from tests.support import HOMEWALK

RELEASED = json.loads((RELEASE / "interface.json").read_text())


@pytest.mark.parametrize("kind", ["arguments", "members", "flags", "profile_keys"])
def test_nothing_released_has_gone(kind):
    assert set(RELEASED[kind]) - getattr(interface, kind)() == set()


def test_every_json_key_is_still_printed(tmp_path):
    assert set(RELEASED["json_keys"]) - interface.json_keys(tmp_path) == set()


def test_the_routes_of_serve():
    get = build_opener(ProxyHandler({})).open
    command = [*HOMEWALK, "serve", "lattice:rows=3,cols=3", "--port=0", "--page-size=3"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip()
            assert url.endswith("/neighbors/{id}")
            with get(url.format(id=4)) as reply:
                assert json.load(reply) == ["1", "3", "5"]
                assert reply.headers["X-Total-Count"] == "4"
                assert reply.headers["Link"] == '</neighbors/4?page=2>; rel="next"'
            with get(url.format(id=4) + "?page=2") as reply:
                assert (json.load(reply), reply.headers["Link"]) == (["7"], None)
            with pytest.raises(HTTPError, match="404"):
                get(url.format(id="nobody"))
        finally:
            server.terminate()
