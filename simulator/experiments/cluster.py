"""The workers of a Dask cluster."""

import logging
import time
import uuid
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import Any

from crawler.errors import HomewalkError, InputError, missing_extra
from simulator.experiments.runs import Batch, Outcome, walk_batch
from simulator.experiments.scheduling import Workers
from simulator.graphs.graph import Graph
from simulator.kernel.engine import Control

try:
    from distributed import Client, KilledWorker, WorkerPlugin, get_worker
except ImportError:
    raise missing_extra("dask", "a sweep on a cluster") from None

_CONNECT_SECONDS = 10
_COUNT_SECONDS = 2.0
_MOST_LOSSES_IN_A_ROW = 20


class _GraphOnWorker(WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join later."""

    def __init__(self, graph: Graph) -> None:
        self.graph = replace(graph)  # A copy without what has been cached on it.

    def setup(self, worker: Any) -> None:
        self.stop = Control().stop

    def teardown(self, worker: Any) -> None:
        self.stop[0] = True


def _walk_on_worker(plugin: str, batch: Batch) -> Outcome:
    held: Any = get_worker().plugins[plugin]
    return walk_batch(held.graph, batch, Control(held.stop))


class Cluster(Workers):
    """Batches are small and repeatable, so one lost with its worker is simply walked again."""

    batch_steps = 200_000_000

    def __init__(self, graph: Graph, address: str) -> None:
        self._address = address
        self._plugin = f"homewalk-{uuid.uuid4().hex}"
        self._losses, self._threads = 0, 1
        self._counted_at = -_COUNT_SECONDS
        try:
            client: Any = Client
            self._client = client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise HomewalkError(f"no Dask scheduler answers at {address}") from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot use {address!r} as a Dask scheduler: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        try:
            self._client.register_plugin(_GraphOnWorker(graph), name=self._plugin)
        except BaseException as error:
            self.close()
            if isinstance(error, Exception):
                raise self._failure(error) from error
            raise

    def count(self) -> int:
        if time.monotonic() - self._counted_at > _COUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._failure(error) from error
            if self._threads and not threads:
                logging.getLogger("homewalk").warning("Waiting for workers at %s", self._address)
            self._threads, self._counted_at = threads, time.monotonic()
        return max(self._threads, 1)

    def submit(self, batch: Batch) -> Future[Outcome]:
        try:
            future: Future[Outcome] = self._executor.submit(_walk_on_worker, self._plugin, batch)
        except Exception as error:
            raise self._failure(error) from error
        return future

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        try:
            outcome = future.result()
        except HomewalkError:
            raise
        except Exception as error:
            self._losses += 1
            if isinstance(error, KilledWorker) and self._losses <= _MOST_LOSSES_IN_A_ROW:
                return None
            raise self._failure(error) from error
        self._losses = 0
        return outcome

    def close(self) -> None:
        try:
            if self._client.status == "running":
                self._executor.shutdown(wait=False)
                self._client.unregister_worker_plugin(self._plugin)
        except (OSError, ValueError):
            pass  # The scheduler is gone, or never took the graph.
        finally:
            self._client.close()

    def _failure(self, error: Exception) -> HomewalkError:
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return HomewalkError(f"lost the Dask scheduler at {self._address}")
        return HomewalkError(
            f"the cluster at {self._address} failed: {type(error).__name__}: {error}. "
            "Its workers need the same version of homewalk"
        )
