"""What the pattern of a system of equations says of it (Dulmage and Mendelsohn).

A pattern is a sparse matrix with a row for each equation, and an entry for each variable in it.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching


def matched_variables(pattern: Any) -> np.ndarray:
    """For each equation the variable that it settles, or −1."""
    return np.asarray(maximum_bipartite_matching(csr_array(pattern), perm_type="column"))


def undetermined(pattern: Any) -> np.ndarray:
    """Which variables some largest matching leaves free.

    Of the transposed pattern, it gives the equations of which one could be left out.
    """
    pattern, settles = csr_array(pattern).astype(bool), matched_variables(pattern)
    reached = np.ones(pattern.shape[1], bool)
    reached[settles[settles >= 0]] = False
    while True:
        found = settles[pattern @ reached]
        if reached[found].all():
            return reached
        reached[found] = True
