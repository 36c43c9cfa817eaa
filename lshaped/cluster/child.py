"""The solver process: pickled requests come in on standard input, and answers go out."""

import importlib
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import IO, Any


def serve(answer: Callable[[Any], tuple[Any, bool]]) -> None:
    """``answer`` gives a request's outcome, and whether this process is fit for another."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print from native code
    # On Windows, loading numpy deadlocks while a thread waits on standard input (numpy issue
    # 24290). Other native libraries load later, so the pipe is also moved off standard input.
    requests = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    importlib.import_module("numpy")
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        pickle.dump(answer(jobs.get()), replies)
        replies.flush()


def _listen(requests: IO[bytes], jobs: queue.SimpleQueue[Any]) -> None:
    """The pipe closes when the worker dies, however it dies, and that ends a running search."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    except EOFError:
        os._exit(0)
    except Exception as error:
        print(f"cannot read the job; is the same lshaped installed? {error!r}", file=sys.stderr)
        os._exit(1)
