"""Runs on a Dask cluster, whose scheduler gives a dead worker's runs to another."""

from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.data.experience import Experience
from mortxl.flows.batching.cores import WORKER_DIED
from mortxl.flows.batching.job import Job, work

CONNECT_SECONDS, WORKER_SECONDS = 15, 120


def on_cluster(
    data: Experience, jobs: Mapping[str, Job], address: str
) -> Generator[tuple[str, str], None, None]:
    """Each job's key and result, as it finishes."""
    try:
        import distributed
    except ImportError as error:
        raise MortxlError('A scheduler needs Dask: pip install "mortxl[cluster]"') from error
    with _connect(distributed, address) as client:
        # A task, where scattered data would be lost with the worker that held it.
        shared = client.submit(_itself, data, pure=False)
        keys = {client.submit(work, shared, job, pure=False): key for key, job in jobs.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            try:
                text = future.result()
            except distributed.KilledWorker:
                text = WORKER_DIED.to_json()
            except (Exception, CancelledError) as error:
                raise MortxlError(
                    f"The cluster at {address} failed ({type(error).__name__}). Check that it is "
                    "up and has this mortxl, and run again: the finished runs are kept."
                ) from error
            yield keys[future], text


def _connect(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MortxlError(
            f"No Dask scheduler answers at {address}. Give the address that it printed on "
            "starting, such as tcp://HOST:8786."
        ) from error
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except OSError as error:
        client.close()
        raise MortxlError(f"The scheduler at {address} has no workers. Start one.") from error
    return client


def _itself(data: Experience) -> Experience:
    return data
