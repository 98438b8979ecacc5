"""A Dask cluster as a pool. Its workers need share no disk with the sweep."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bidadj.clearing.solvers.methods import limit_highs_threads
from bidadj.errors import BidadjError, InputError
from bidadj.folders.folder import MANIFEST, SUMMARY, Folder
from bidadj.sweeps.pools import ThisProcess, WorkerDied
from bidadj.sweeps.worker import Batch, play_batch
from bidadj.version import __version__

log = logging.getLogger("bidadj")
CHUNK_BYTES = 1 << 23
LEAST_THREADS = 8  # to keep work waiting for, while workers are still joining


@dataclass
class RemoteBatch(Batch):
    """Any tables wait in a folder on the worker, by run, to be fetched in chunks."""

    worker: str = ""
    folder: str = ""
    files: dict[str, list[str]] = field(default_factory=dict)


def play_remotely(plan: bytes, runs: list[int], keeps_tables: bool) -> Batch:
    from distributed import get_worker

    limit_highs_threads()
    if not keeps_tables:
        return play_batch(plan, runs, None)
    worker = get_worker()
    folder = Path(tempfile.mkdtemp(dir=worker.local_directory))
    batch = play_batch(plan, runs, folder)
    files = {run.name: Folder(run).contents() for run in folder.iterdir()}
    return RemoteBatch(batch.rows, batch.seconds, worker.address, str(folder), files)


def _read_chunk(folder: str, run: str, name: str, offset: int) -> bytes:
    with Path(folder, run, name).open("rb") as file:
        file.seek(offset)
        return file.read(CHUNK_BYTES)


class Cluster(ThisProcess):
    """Dask plays the work of a lost worker again by itself."""

    def __init__(self, address: str, tables: Path | None) -> None:
        super().__init__(tables)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Add the cluster extra with: pip install "bidadj[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "and give its address."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        threads = self._client.nthreads().values()
        self.capacity = 2 * max(LEAST_THREADS, sum(threads))
        if max(threads, default=1) > 1:
            log.info("A worker plays one run at a time: start more of them, with --nthreads 1.")
        elif not threads:
            log.info("Waiting for workers to join the scheduler.")

    def submit(self, plan: bytes, runs: list[int]) -> Future[Batch]:
        def task(version: str, *work: Any) -> Batch:  # travels by value
            import bidadj

            if bidadj.__version__ != version:
                raise ImportError(f"it has bidadj {bidadj.__version__}")
            from bidadj.sweeps.cluster import play_remotely

            return play_remotely(*work)

        self.capacity = max(self.capacity, 2 * sum(self._client.nthreads().values()))
        return self._executor.submit(task, __version__, plan, runs, self._tables is not None)

    def result(self, future: Future[Batch]) -> Batch:
        from distributed import KilledWorker

        try:
            batch = future.result()
        except KilledWorker:
            raise WorkerDied from None
        except ImportError as error:
            raise InputError(
                f"a worker cannot play the sweep ({error}). "
                f"Install bidadj {__version__} on every worker."
            ) from None
        except Exception as error:
            raise BidadjError(
                f"the cluster failed ({error!r}). Give the same command again to resume."
            ) from None
        if isinstance(batch, RemoteBatch):
            self._fetch(batch)
        return batch

    def _fetch(self, batch: RemoteBatch) -> None:
        assert self._tables is not None
        for run, names in batch.files.items():
            folder = Folder(self._tables / run)
            with folder.locked():
                folder.clear()
                for name in sorted(set(names) - {MANIFEST}, key=lambda name: name == SUMMARY):
                    folder.write(name, self._chunks(batch, run, name))
        self._on_worker(batch, shutil.rmtree, batch.folder)

    def _chunks(self, batch: RemoteBatch, run: str, name: str) -> Iterator[bytes]:
        offset = 0
        while chunk := self._on_worker(batch, _read_chunk, batch.folder, run, name, offset):
            yield chunk
            offset += len(chunk)

    def _on_worker(self, batch: RemoteBatch, function: Any, *arguments: Any) -> Any:
        try:
            return self._client.run(function, *arguments, workers=[batch.worker])[batch.worker]
        except (OSError, KeyError):
            raise WorkerDied from None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=5)
