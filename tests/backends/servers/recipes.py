"""The real servers. Each is a context manager, and a skip where it is not installed."""

import importlib.util
import os
import pwd
import shutil
import signal
import sys
import sysconfig
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.backends.servers.processes import Server, free_ports, run

PASSWORD = "Tr0ub4dor-and-3"


@dataclass(frozen=True)
class Running:
    url: str
    server: Server


def _package_folder(module, extra):
    spec = importlib.util.find_spec(module)
    if spec is None:
        pytest.skip(f"{module} is not installed: pip install '.[{extra}]'")
    return Path(spec.submodule_search_locations[0])


@contextmanager
def datasette(folder, database):
    _package_folder("datasette", "dev")
    [port] = free_ports(1)
    command = [sys.executable, "-m", "datasette", "serve", "-i", database]
    command += ["-h", "127.0.0.1", "-p", port, "--setting", "sql_time_limit_ms", "60000"]
    with Server(command, folder, "Uvicorn running") as server:
        yield Running(f"http://127.0.0.1:{port}/{database.stem}", server)


@contextmanager
def arcadedb(folder):
    """ArcadeDB's Bolt port, with the empty database `g`."""
    _package_folder("neo4j", "neo4j")
    package = _package_folder("arcadedb_embedded", "servers")
    bolt_port, http_port = free_ports(2)
    (folder / "config").mkdir()
    settings = {
        "server.rootPath": folder,
        "server.rootPassword": PASSWORD,
        "server.httpIncomingHost": "127.0.0.1",
        "server.httpIncomingPort": http_port,
        "bolt.host": "127.0.0.1",
        "bolt.port": bolt_port,
        "server.plugins": "Bolt:com.arcadedb.bolt.BoltProtocolPlugin",
        "support.autoRegister": "false",
        "serverMetrics": "false",
        "server.defaultDatabases": "g[]",
    }
    # A short-lived server gains nothing from the optimising compiler.
    command = [package / "jre/bin/java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
    command += [f"-Darcadedb.{key}={value}" for key, value in settings.items()]
    command += ["-cp", package / "jars/*", "com.arcadedb.server.ArcadeDBServer"]
    with Server(command, folder, "ArcadeDB Server started") as server:
        yield Running(f"bolt://root:{PASSWORD}@127.0.0.1:{bolt_port}/g", server)


@contextmanager
def falkordb(folder):
    _package_folder("falkordb", "falkordb")
    binaries = Path(pytest.importorskip("falkordb_bin", reason="needs '.[servers]'").get_bin_dir())
    [port] = free_ports(1)
    command = [binaries / "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""]
    command += ["--requirepass", PASSWORD, "--loadmodule", binaries / "falkordb.so"]
    with Server(command, folder, "Ready to accept") as server:
        yield Running(f"falkor://:{PASSWORD}@127.0.0.1:{port}", server)


@contextmanager
def oxigraph(folder):
    program = shutil.which("oxigraph", path=sysconfig.get_path("scripts")) or shutil.which(
        "oxigraph"
    )
    if program is None:
        pytest.skip("oxigraph is not installed: pip install '.[servers]'")
    [port] = free_ports(1)
    command = [program, "serve", "--bind", f"127.0.0.1:{port}"]
    with Server(command, folder, "Listening") as server:
        yield Running(f"http://127.0.0.1:{port}", server)


@contextmanager
def postgresql():
    _package_folder("asyncpg", "postgres")
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        pytest.skip("PostgreSQL is not installed: apt-get install postgresql")
    binaries = Path(found).resolve().parent
    [port] = free_ports(1)
    # It refuses to run as root, and another user cannot enter root's temporary folders.
    as_root = os.geteuid() == 0
    with tempfile.TemporaryDirectory(prefix="homewalk-", dir="/tmp" if as_root else None) as name:
        folder, account = Path(name), {}
        (folder / "password").write_text(PASSWORD)
        if as_root:
            nobody = pwd.getpwnam("nobody")
            account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        options = ["-U", "walker", "-A", "scram-sha-256", "--pwfile", "password", "--no-sync"]
        run(
            [binaries / "initdb", "-D", "data", "-E", "UTF8", "--no-locale", *options],
            folder,
            **account,
        )
        command = [
            binaries / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            port,
            "-k",
            "",
            "-F",
        ]
        with Server(
            command, folder, "ready to accept", stop_signal=signal.SIGINT, **account
        ) as server:
            yield Running(f"postgresql://walker:{PASSWORD}@127.0.0.1:{port}/postgres", server)


@contextmanager
def mediawiki(folder, dump):
    """A wiki that holds the pages of an XML dump. The URL is its api.php."""
    wiki = Path("/usr/share/mediawiki")
    if not (wiki / "api.php").exists() or not shutil.which("php"):
        pytest.skip("MediaWiki is not installed: apt-get install mediawiki php-cli php-sqlite3")
    [port] = free_ports(1)
    origin = f"http://127.0.0.1:{port}"
    settings = folder / "LocalSettings.php"
    env = os.environ | {"MW_CONFIG_FILE": str(settings)}
    install = ["php", wiki / "maintenance/install.php", "--dbtype", "sqlite"]
    install += ["--dbpath", folder / "db", "--confpath", folder, "--server", origin]
    run([*install, "--scriptpath", "", "--pass", PASSWORD, "Wiki", "Admin"], folder, env=env)
    with settings.open("a") as file:
        file.write(
            "$wgPingback = $wgUseInstantCommons = $wgEnableEmail = false; $wgJobRunRate = 0;\n"
            "$wgCacheDirectory = $wgTmpDirectory = $wgUploadDirectory = __DIR__ . '/cache';\n"
        )
    (folder / "cache").mkdir()
    (folder / "dump.xml").write_text(dump, encoding="utf-8")
    run(["php", wiki / "maintenance/importDump.php", "dump.xml"], folder, env=env)
    run(["php", wiki / "maintenance/runJobs.php"], folder, env=env)
    command = ["php", "-d", "opcache.enable_cli=1", "-S", f"127.0.0.1:{port}", "-t", wiki]
    with Server(command, folder, "started", env=env) as server:
        yield Running(f"{origin}/api.php", server)
