"""The solver process: pickled jobs come in on standard input, and outcomes go out."""

import importlib
import os
import pickle
import queue
import sys
import threading
from typing import IO

from lshaped.batch.jobs import Job, crash, perform


def serve() -> None:
    """Answer each job with its outcome, and with whether this process is fit for another."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print from native code
    # On Windows, loading numpy deadlocks while a thread waits on standard input (numpy issue
    # 24290). Other native libraries load later, so the pipe is also moved off standard input.
    requests = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    importlib.import_module("numpy")
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        try:
            outcome = perform(jobs.get())
            from lshaped.search.supervisor import left_running

            reusable = not left_running()
        except (Exception, KeyboardInterrupt) as error:
            outcome, reusable = crash(error), False
        pickle.dump((outcome, reusable), replies)
        replies.flush()


def _listen(requests: IO[bytes], jobs: queue.SimpleQueue[Job]) -> None:
    """The pipe closes when the worker dies, however it dies, and that ends a running search."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    except EOFError:
        os._exit(0)
    except Exception as error:
        print(f"cannot read the job; is the same lshaped installed? {error!r}", file=sys.stderr)
        os._exit(1)
