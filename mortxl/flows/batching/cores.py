"""Runs on this machine: in the process while they are quick, and on its cores once they are not."""

import multiprocessing
import os
import signal
import time
from collections import Counter, deque
from collections.abc import Generator, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from mortxl.data.experience import Experience
from mortxl.flows.batching.job import Job, Result, work

WORKER_DIED = Result("Its worker stopped each time, perhaps for lack of memory. Try fewer paths.")

_SECONDS_WORTH_WORKERS = 10
_MOST_WORKERS_UNASKED = 8
_ATTEMPTS = 2


def on_this_machine(
    data: Experience, jobs: Mapping[str, Job], workers: int | None
) -> Generator[tuple[str, str], None, None]:
    """Each job's key and result, as it finishes."""
    waiting, start = deque(jobs), time.monotonic()
    cores = workers or min(os.cpu_count() or 1, _MOST_WORKERS_UNASKED)
    while waiting:
        done = len(jobs) - len(waiting)
        expected = (time.monotonic() - start) / done * len(waiting) if done else 0
        if min(cores, len(waiting)) > 1 and (workers or expected > _SECONDS_WORTH_WORKERS):
            yield from _on_workers(data, {key: jobs[key] for key in waiting}, cores)
            return
        key = waiting.popleft()
        yield key, work(data, jobs[key])


def _on_workers(
    data: Experience, jobs: Mapping[str, Job], cores: int
) -> Generator[tuple[str, str], None, None]:
    """A pipe to each worker, since the standard pools lose every job when one worker dies."""
    context = multiprocessing.get_context("spawn")
    waiting, attempts = deque(jobs), Counter[str]()
    processes: list[Any] = []
    idle: list[Any] = []
    busy: dict[Any, str] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < cores:
                if not idle:
                    ours, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                    theirs.close()
                    processes.append(process)
                    idle.append(ours)
                pipe, key = idle.pop(), waiting.popleft()
                busy[pipe] = key
                attempts[key] += 1
                with suppress(OSError):  # A dead worker shows below, as the end of its pipe.
                    pipe.send((data, jobs[key]))
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                key = busy.pop(pipe)
                try:
                    text = pipe.recv_bytes().decode()
                except (EOFError, OSError):
                    pipe.close()
                    if attempts[key] < _ATTEMPTS:
                        waiting.append(key)
                        continue
                    text = WORKER_DIED.to_json()
                else:
                    idle.append(pipe)
                yield key, text
    finally:
        for process in processes:
            process.terminate()
            process.join()


def _serve(pipe: Any) -> None:
    """Until the pipe closes, as it does if the batch's own process is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(work(*pipe.recv()).encode())
