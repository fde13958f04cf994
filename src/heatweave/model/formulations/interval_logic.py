"""The logical relations of Navarro-Amorós et al. (2013), sections 3.4 and 3.5."""

from collections.abc import Mapping
from typing import Any

from heatweave.model.rows import Rows, equals

# The paper's cases 1 to 4: where a stream lies, seen from an interval.
BELOW, ABOVE, THROUGH, ENDS = 1, 2, 3, 4


def add_logic(
    rows: Rows, is_hot: bool, at_rank: Mapping[int, Any], in_case: Mapping[int, Mapping[int, Any]]
) -> None:
    """Eqs. 41–56 for one stream. Each is `premise ⇒ conclusion`, written premise ≤ conclusion.

    The hot and cold relations mirror each other, and each row is filed under its own number.
    Eqs. 54 and 56 are printed with C2 where C1 is meant: as printed, they are infeasible.
    """

    def z(w: int, *cases: int) -> Any:
        return sum(in_case[w].get(case, 0) for case in cases)

    def implies(hot_equation: int, cold_equation: int, premise: Any, conclusion: Any) -> None:
        if not (equals(premise, 0) or equals(conclusion, 1)):
            rows.add(f"eq{hot_equation if is_hot else cold_equation}", premise <= conclusion)

    onward = 1 if is_hot else -1
    not_started, finished = (BELOW, ABOVE) if is_hot else (ABOVE, BELOW)
    for rank, y in at_rank.items():
        first = rank + 1 if is_hot else rank
        for w in in_case:
            if (first - w) * onward > 0:
                implies(41, 45, y, z(w, not_started))
                implies(44, 48, z(w, ENDS), 1 - y)
        # Eqs. 43 and 47 are the contrapositives of these, and so the same rows.
        implies(42, 46, y, z(first, THROUGH, ENDS))
    for w in in_case:
        if w - 1 in in_case:
            implies(49, 50, z(w, BELOW), z(w - 1, BELOW))
        if w + 1 in in_case:
            implies(51, 52, z(w, ABOVE), z(w + 1, ABOVE))
        if w + onward in in_case:
            implies(53, 54, z(w, ENDS), z(w + onward, finished))
            implies(55, 56, z(w, THROUGH), z(w + onward, THROUGH, ENDS, finished))
