"""Many calls of one function at once, and a record on disk of those that have finished."""

from heatweave.workers.call import Outcome
from heatweave.workers.fingerprint import fingerprint
from heatweave.workers.pool import Workers
from heatweave.workers.store import Store

__all__ = ["Outcome", "Store", "Workers", "fingerprint"]
