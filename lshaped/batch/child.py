"""The solver process of a batch."""

from lshaped.batch.jobs import Job, Outcome, crash, perform
from lshaped.cluster import child


def serve() -> None:
    child.serve(_answer)


def _answer(job: Job) -> tuple[Outcome, bool]:
    try:
        outcome = perform(job)
        from lshaped.search.supervisor import left_running

        return outcome, not left_running()
    except (Exception, KeyboardInterrupt) as error:
        return crash(error), False
