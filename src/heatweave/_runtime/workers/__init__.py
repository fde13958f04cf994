"""Many calls of one function at once, and a record on disk of those that have finished."""

from heatweave._runtime.workers.call import CallResult
from heatweave._runtime.workers.fingerprint import fingerprint
from heatweave._runtime.workers.pool import Workers
from heatweave._runtime.workers.store import Store

__all__ = ["CallResult", "Store", "Workers", "fingerprint"]
