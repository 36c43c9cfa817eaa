"""The one place that decides which method works when, and on which thread."""

from lshaped.scheduling.lineup import model_refusal
from lshaped.scheduling.scheduler import Scheduler

__all__ = ["Scheduler", "model_refusal"]
