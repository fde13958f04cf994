"""The on-off choices of a model: finding them, listing their combinations, and naming those."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from heatweave._runtime.clock import Clock
from heatweave.model.flat_model import FlatModel
from heatweave.model.gdp.block_tree import BlockTree, indicated_by
from heatweave.model.gdp.logic import is_boolean, variables_of
from heatweave.model.heat_integration import is_generated, statements_of
from heatweave.model.stream_reading import stated_when, stream_condition
from heatweave.model.working_model import heat_blocks
from heatweave.solvers.expressions.ranges import free_variables
from heatweave.solvers.highs import HighsModel

MOST_ALTERNATIVES = 32

Selection = tuple[bool, ...]
"""A value for each free switch."""


class Switches:
    """The indicators of the model's disjunctions, and the variables that a `when=` names."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.tree = BlockTree(model, is_generated)
        self._blocks = heat_blocks(model, self.tree)
        members = [d for disjunction in self.tree.disjunctions for d in disjunction.disjuncts]
        indicators = {id(d.binary_indicator_var): d.binary_indicator_var for d in members}
        conditions = [
            stated_when(s) for block in self._blocks for s in statements_of(block).streams
        ]
        conditions += [
            d.when for block in self._blocks for d in statements_of(block).decisions.values()
        ]
        named = {id(variable): variable for when in conditions for variable in variables_of(when)}
        self._plain = [variable for key, variable in named.items() if key not in indicators]
        self.variables = [*indicators.values(), *self._plain]
        self._free = [variable for variable in self.variables if not variable.fixed]
        self._text_indices = Counter(map(_text_index, self.variables))

    def selections(self, clock: Clock) -> list[Selection] | None:
        """All that the model's logic allows, or None if they are too many to solve one by one.

        No big-M of ours has a say in this, so none can hide an alternative.
        """
        flat = FlatModel(self._model, is_generated)
        flat.copy_constraints()
        for stream in (stream for block in self._blocks for stream in statements_of(block).streams):
            stream_condition(flat, stream)  # for its complaint, if that is no condition
        binaries = [flat.rules.condition(v, "when").switch for v in self._free]
        rows = list(flat.model.component_data_objects(pyo.Constraint))
        logic = [row for row in rows if all(v.is_integer() for v in free_variables(row.body))]
        found = _solutions(flat, binaries, logic, clock)
        # Often it is the balances that rule combinations out, as with flow <= 100 * y.
        return _solutions(flat, binaries, rows, clock) if found is None else found

    def present(self) -> Selection:
        return tuple(map(_is_on, self._free))

    def move_to(self, selection: Selection) -> None:
        for variable, is_on in zip(self._free, selection, strict=True):
            variable.set_value(is_on if is_boolean(variable) else int(is_on), skip_validation=True)

    @contextmanager
    def held_at(self, selection: Selection) -> Iterator[None]:
        self.move_to(selection)
        try:
            for variable in self._free:
                variable.fix()
            yield
        finally:
            for variable in self._free:
                variable.unfix()

    def choices(self) -> dict[str, str]:
        """What the present values choose, without the disjunctions in a Disjunct that is off."""
        chosen = {
            _name(disjunction): ", ".join(map(self._label, members))
            for disjunction in self.tree.disjunctions
            if (members := [d for d in disjunction.disjuncts if _is_on(d.binary_indicator_var)])
        }
        return chosen | {_name(y): "on" if _is_on(y) else "off" for y in self._plain}

    def name(self) -> str:
        """A name for the alternative that the present values choose."""
        on = [variable for variable in self.variables if _is_on(variable)]
        return " + ".join(map(self._label, on)) or "all off"

    def _label(self, switch: Any) -> str:
        """A text index says enough, if no other switch has it."""
        index = _text_index(switch)
        return index if index and self._text_indices[index] == 1 else _name(switch)


def _solutions(
    flat: FlatModel, binaries: list[Any], rows: list[Any], clock: Clock
) -> list[Selection] | None:
    """Each solution that HiGHS finds is cut off, until there is none."""
    highs = HighsModel(0.0, clock)
    highs.add_rows(rows)
    flat.model.del_component("cuts")
    flat.model.cuts = cuts = pyo.ConstraintList()
    found: list[Selection] = []
    while len(found) <= MOST_ALTERNATIVES:
        outcome = highs.solve()
        if not outcome.has_point:
            return sorted(found, reverse=True) if outcome.status == "infeasible" else None
        found.append(tuple(pyo.value(y) > 0.5 for y in binaries))
        changes = sum(1 - y if on else y for y, on in zip(binaries, found[-1], strict=True))
        if pyo.is_constant(changes):
            return found
        highs.add_rows([cuts.add(changes >= 1)])
    return None


def _is_on(variable: Any) -> bool:
    return (variable.value or 0) > 0.5


def _name(component: Any) -> str:
    """As Pyomo names it, but with a text index as it was typed."""
    component, index = indicated_by(component) or component, _text_index(component)
    return f"{component.parent_component().name}[{index}]" if index else component.name


def _text_index(component: Any) -> str:
    index = (indicated_by(component) or component).index()
    return index if isinstance(index, str) else ""
