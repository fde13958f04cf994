"""What Heatweave's property packages share: SI units, and states that settle with no solver."""

from collections.abc import Mapping, Sequence
from typing import Any

from idaes.core import (
    Component,
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlock,
    StateBlockData,
)
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from pyomo.environ import units

from heatweave._runtime.errors import InputError, quoted
from heatweave.process.initialisation import DirectInitializer


def add_components(package: Any, kind: type, example: str) -> dict[str, Any]:
    """Check the package's `components`, each of which must be a `kind`, and tell IDAES of them."""
    given = package.config.components
    if not (
        isinstance(given, Mapping)
        and given
        and all(isinstance(k, str) and isinstance(v, kind) for k, v in given.items())
    ):
        raise InputError(
            f"{package.name} needs components={{name: {kind.__name__}(...)}}, such as "
            f"heatweave.process.{example}."
        )
    for name in given:
        if hasattr(package, name):
            raise InputError(f"{package.name}: IDAES uses the name {quoted(name)}. Pick another.")
        package.add_component(name, Component())
    return dict(given)


def declare_properties(metadata: Any, always: Sequence[str], on_demand: Sequence[str]) -> None:
    """A property on demand is built by the state's method `_add_<name>`."""
    metadata.add_properties(
        {name: {"method": None} for name in ("flow_mol_comp", "temperature", "pressure", *always)}
        | {name: {"method": f"_add_{name}"} for name in on_demand}
    )
    metadata.add_default_units(
        {
            "time": units.s,
            "length": units.m,
            "mass": units.kg,
            "amount": units.mol,
            "temperature": units.K,
        }
    )


class SettlingStates(StateBlock):
    """What IDAES's unit models call on a state block as a whole."""

    default_initializer = DirectInitializer

    def fix_initialization_states(self) -> None:
        fix_state_vars(self)

    def initialize(self, state_args: Any = None, hold_state: bool = False, **_: Any) -> Any:
        flags = fix_state_vars(self, state_args)
        try:
            for state in self.values():
                state.settle_properties()
        except BaseException:
            self.release_state(flags)
            raise
        if hold_state:
            return flags
        return self.release_state(flags)

    def release_state(self, flags: Any, outlvl: Any = None) -> None:
        if flags is not None:
            revert_state_vars(self, flags)


class ComponentFlowState(StateBlockData):
    """A state that is given by component flows, temperature and pressure."""

    def define_state_vars(self) -> dict[str, Any]:
        return {
            "flow_mol_comp": self.flow_mol_comp,
            "temperature": self.temperature,
            "pressure": self.pressure,
        }

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.molar

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal
