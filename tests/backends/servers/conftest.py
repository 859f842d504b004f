"""Each server starts when a test first needs it, and serves the rest of that process's tests."""

import pytest

from tests.backends.servers import recipes, stores


@pytest.fixture(scope="session")
def sqlite(tmp_path_factory):
    return stores.Sqlite(f"sqlite:///{tmp_path_factory.mktemp('sqlite') / 'graphs.db'}")


@pytest.fixture(scope="session")
def postgres():
    with recipes.postgresql() as running:
        yield stores.Postgres(running.url)


@pytest.fixture(scope="session")
def bolt(tmp_path_factory):
    with recipes.arcadedb(tmp_path_factory.mktemp("arcadedb")) as running:
        yield stores.Bolt(running.url)


@pytest.fixture(scope="session")
def falkor(tmp_path_factory):
    with recipes.falkordb(tmp_path_factory.mktemp("falkordb")) as running:
        yield stores.Falkor(running.url)


@pytest.fixture(scope="session")
def sparql(tmp_path_factory):
    with recipes.oxigraph(tmp_path_factory.mktemp("oxigraph")) as running:
        yield stores.Sparql(running.url)


@pytest.fixture(params=["sqlite", "postgres", "bolt", "falkor", "sparql"])
def store(request):
    """Each kind of database in turn."""
    return request.getfixturevalue(request.param)
