"""An IDAES property package for Peng-Robinson vapour and liquid, with no external function."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import LiquidPhase, PhysicalParameterBlock, VaporPhase, declare_process_block_class
from idaes.core.util.math import smooth_max
from pyomo.common.config import ConfigValue
from pyomo.environ import units

from heatweave._runtime.errors import InputError, figure, quoted, suggestion
from heatweave.process import phase_equations as equations
from heatweave.process.cubic import GAS_CONSTANT, KELVIN, PASCAL, Cubic
from heatweave.process.fluid import Fluid
from heatweave.process.initialisation import assign
from heatweave.process.numeric_flash import NoEquilibrium, at_vapour_share, nearest_split
from heatweave.process.package_base import (
    ComponentFlowState,
    SettlingStates,
    add_components,
    declare_properties,
)
from heatweave.surrogate.checks import is_finite_number

JOULES_PER_MOL = GAS_CONSTANT * KELVIN * units.J / units.mol  # in one unit of Phase.enthalpy
_PHASES = ("both", *equations.PACKINGS)
_SATURATED = {"bubble": 0.0, "dew": 1.0}
# Superheat of 1,000 K weighs as much as all the moles. The corner at a dew or bubble point is
# then rounded over about 0.1 K.
_SUPERHEAT_SCALE = 1_000 / KELVIN
_ROUNDING = 1e-4


@declare_process_block_class("PengRobinson")
class PengRobinsonData(PhysicalParameterBlock):
    """Vapour and one liquid, for `components={name: Fluid}`, in SI units.

    `kij={(name, name): value}` gives binary interaction parameters, which are zero otherwise.
    `temperature_range`, in K, bounds every state to where the heat capacities hold.
    """

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("components", ConfigValue(description="A Fluid for each name"))
    CONFIG.declare("kij", ConfigValue(description="A number for each pair of names"))
    CONFIG.declare("temperature_range", ConfigValue((150, 600), description="Of any state, in K"))

    def build(self) -> None:
        super().build()
        self._state_block_class = globals()["PengRobinsonState"]
        self.Liq, self.Vap = LiquidPhase(), VaporPhase()
        fluids = add_components(self, Fluid, "NATURAL_GAS")
        self.cubic = Cubic(fluids, self._checked_kij(fluids))
        given = self.config.temperature_range
        if not (np.shape(given) == (2,) and all(map(is_finite_number, given))) or not (
            0 < given[0] < given[1]
        ):
            raise InputError(f"{self.name}: temperature_range is {given}. Give (low, high) in K.")

    def _checked_kij(self, fluids: Mapping[str, Fluid]) -> dict[frozenset[str], float]:
        checked: dict[frozenset[str], float] = {}
        given = self.config.kij or {}
        value: Any
        for pair, value in given.items() if isinstance(given, Mapping) else [(given, None)]:
            is_pair = isinstance(pair, tuple) and len(set(pair)) == len(pair) == 2
            if not (is_pair and is_finite_number(value) and abs(value) < 1):
                raise InputError(
                    f"{self.name}: kij holds {pair!r}: {value!r}. Give a dict from pairs of names "
                    'to numbers between -1 and 1, as in {("methane", "ethane"): -0.006}.'
                )
            for name in set(pair) - set(fluids):
                raise InputError(
                    f"{self.name}: kij names {quoted(name)}, which is no component. "
                    + suggestion(name, fluids)
                )
            if checked.setdefault(frozenset(pair), value) != value:
                raise InputError(f"{self.name}: kij has two values for {pair}. Keep one.")
        return checked

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        always = ("flow_mol", "mole_frac_comp", "phase_frac", "flow_mol_phase_comp", "enth_mol")
        on_demand = ("entr_mol", "mw", "flow_mass", "flow_vol")
        declare_properties(metadata, always, (*on_demand, "temperature_bubble", "temperature_dew"))


@declare_process_block_class("PengRobinsonState", block_class=SettlingStates)
class PengRobinsonStateData(ComponentFlowState):
    """A state that flashes, unless it is told `phase="Vap"`, `"Liq"` or `"supercritical"`.

    The equilibrium holds at its own temperature, t_eq. A single phase has a dew or bubble point
    there, so the other phase's equations keep their root. With w = (t − t_eq) / scale,

        w = max(β + w − 1, 0) − max(−β − w, 0)

    says that t = t_eq, or else the vapour share β is 1 above t_eq and 0 below it.
    """

    CONFIG = ComponentFlowState.CONFIG()
    CONFIG.declare("phase", ConfigValue("both", description="Both, or which one alone"))

    def build(self) -> None:
        super().build()
        if (phase := self.config.phase) not in _PHASES:
            raise InputError(f"{self.name}: phase is {quoted(phase)}. {suggestion(phase, _PHASES)}")
        cubic, (low, high) = self.params.cubic, self.params.config.temperature_range
        names, per_second = self.params.component_list, units.mol / units.s
        self.flow_mol_comp = pyo.Var(names, initialize=1.0, bounds=(0, None), units=per_second)
        self.temperature = pyo.Var(initialize=(low + high) / 2, bounds=(low, high), units=units.K)
        self.pressure = pyo.Var(initialize=101_325.0, bounds=(100, 1e8), units=units.Pa)
        self.flow_mol = pyo.Expression(expr=sum(self.flow_mol_comp.values()))
        self.mole_frac_comp = pyo.Var(
            names, initialize=1 / len(names), bounds=equations.FRACTION_BOUNDS
        )
        self.mole_fraction = pyo.Constraint(
            names, rule=lambda b, j: b.mole_frac_comp[j] * b.flow_mol == b.flow_mol_comp[j]
        )
        self._z = [self.mole_frac_comp[j] for j in cubic.names]
        self._t, self._p = self.temperature / units.K / KELVIN, self.pressure / units.Pa / PASCAL
        if phase == "both":
            shares = self._add_flash()
        else:
            block, name = equations.add_block(self, "_single"), "Liq" if phase == "Liq" else "Vap"
            mixing, shares = equations.add_mixing(block, cubic, self._z), {name: 1.0}
            alone = equations.add_phase(block, cubic, self._z, mixing, self._t, self._p, phase)
            self._phases = {name: alone}
        self._add_phase_properties(shares)
        self.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        self.scaling_factor[self.pressure] = 1e-5

    def _add_flash(self) -> dict[str, Any]:
        cubic, flash = self.params.cubic, equations.add_block(self, "_flash")
        flash.vapour = pyo.Var(initialize=0.5, bounds=equations.FRACTION_BOUNDS)
        equations.add_equilibrium(flash, cubic, self._z, flash.vapour, self._p)
        extended = flash.vapour + (self._t - flash.t) / _SUPERHEAT_SCALE
        flash.superheat = pyo.Expression(expr=smooth_max(extended - 1, 0, _ROUNDING))
        flash.subcooling = pyo.Expression(expr=smooth_max(-extended, 0, _ROUNDING))
        flash.regime = pyo.Constraint(
            expr=self._t - flash.t == _SUPERHEAT_SCALE * (flash.superheat - flash.subcooling)
        )
        # A phase that is absent stays at its saturation temperature.
        flash.t_of = pyo.Var(["Liq", "Vap"], bounds=flash.t.bounds, initialize=3.0)
        beyond = {"Liq": -flash.subcooling, "Vap": flash.superheat}
        flash.own_temperature = pyo.Constraint(
            list(beyond), rule=lambda b, p: b.t_of[p] == b.t + _SUPERHEAT_SCALE * beyond[p]
        )
        self._phases = {
            name: equations.add_phase(
                equations.add_block(flash, f"actual_{name}"),
                cubic,
                saturated.x,
                saturated.mixing,
                flash.t_of[name],
                self._p,
                name,
            )
            for name, saturated in flash.phases.items()
        }
        return {"Liq": 1 - flash.vapour, "Vap": flash.vapour}

    def _add_phase_properties(self, shares: dict[str, Any]) -> None:
        self.phase_frac = pyo.Expression(self.params.phase_list, rule=lambda _, p: shares.get(p, 0))
        position = {name: j for j, name in enumerate(self.params.cubic.names)}

        def flow(_: Any, phase: str, name: str) -> Any:
            if len(shares) == 1:
                return shares.get(phase, 0) * self.flow_mol_comp[name]
            return self.flow_mol * shares[phase] * self._phases[phase].x[position[name]]

        self.flow_mol_phase_comp = pyo.Expression(self.params.phase_list, list(position), rule=flow)
        self._enthalpy = pyo.Var(list(shares), initialize=0.0)
        self._enthalpy_rule = pyo.Constraint(
            list(shares), rule=lambda b, p: b._enthalpy[p] == b._phases[p].enthalpy()
        )
        molar = sum(share * self._enthalpy[p] for p, share in shares.items())
        self.enth_mol = pyo.Expression(expr=molar * JOULES_PER_MOL)

    def _average(self, of: Any) -> Any:
        return sum(self.phase_frac[name] * of(phase) for name, phase in self._phases.items())

    def _add_entr_mol(self) -> None:
        entropy = GAS_CONSTANT * self._average(lambda phase: phase.entropy())
        self.entr_mol = pyo.Expression(expr=entropy * units.J / units.mol / units.K)

    def _add_mw(self) -> None:
        masses = zip(self._z, self.params.cubic.fluids, strict=True)
        self.mw = pyo.Expression(
            expr=sum(z * f.molar_mass for z, f in masses) * units.kg / units.mol
        )

    def _add_flow_mass(self) -> None:
        self.flow_mass = pyo.Expression(expr=self.flow_mol * self.mw)

    def _add_flow_vol(self) -> None:
        volume = self._average(lambda phase: phase.mixing.b / phase.packing)
        per_mol = GAS_CONSTANT * KELVIN / PASCAL * units.m**3 / units.mol
        self.flow_vol = pyo.Expression(expr=self.flow_mol * volume * per_mol)

    def _add_temperature_bubble(self) -> None:
        self._add_saturation("bubble")

    def _add_temperature_dew(self) -> None:
        self._add_saturation("dew")

    def _add_saturation(self, kind: str) -> None:
        block = equations.add_block(self, f"_{kind}")
        equations.add_equilibrium(block, self.params.cubic, self._z, _SATURATED[kind], self._p)
        self.add_component(f"temperature_{kind}", pyo.Expression(expr=block.t * KELVIN * units.K))
        with suppress(InputError):  # the state may have no values yet
            self.settle_saturation(kind)

    def equilibrium(self, kind: str = "flash") -> Any:
        """The block of the "flash", or of the "bubble" or "dew" point once that is built."""
        return self.component(f"_{kind}")

    def settle_properties(self) -> None:
        """Work out every property that has been built, from the state variables."""
        z = self._settle_composition()
        if (flash := self.equilibrium()) is not None:
            t = pyo.value(self._t)
            with self._explaining("equilibrium"):
                split = nearest_split(self.params.cubic, z, t, pyo.value(self._p))
            equations.settle_equilibrium(flash, z, split)
            assign(flash.vapour, split.vapour)
            assign(flash.t_of["Liq"], min(t, split.t))
            assign(flash.t_of["Vap"], max(t, split.t))
        for name, phase in self._phases.items():
            equations.settle_phase(phase)
            assign(self._enthalpy[name], phase.enthalpy())
            if not phase.packing.lb <= phase.packing.value <= phase.packing.ub:
                raise InputError(
                    f"{self._described()} is too {'thin' if name == 'Liq' else 'dense'} for the "
                    f'phase {name}. Check its state, or give phase="supercritical".'
                )
        for kind in _SATURATED:
            if self.equilibrium(kind) is not None:
                self.settle_saturation(kind)

    def settle_saturation(self, kind: str) -> None:
        z = self._settle_composition()
        with self._explaining(f"{kind} point"):
            split = at_vapour_share(self.params.cubic, z, _SATURATED[kind], pyo.value(self._p))
        equations.settle_equilibrium(self.equilibrium(kind), z, split)

    def _settle_composition(self) -> np.ndarray:
        flows = equations.values_of(list(self.flow_mol_comp.values())).clip(min=0)
        if not flows.sum() > 0:
            raise InputError(f"{self.name} has no flow, so no composition. Give it some flow.")
        for fraction, flow in zip(self._z, flows.tolist(), strict=True):
            assign(fraction, flow / flows.sum())
        return flows / flows.sum()

    def _described(self) -> str:
        t, p = figure(self.temperature.value, 4), figure(self.pressure.value, 4)
        return f"{self.name}, at {t} K and {p} Pa,"

    @contextmanager
    def _explaining(self, sought: str) -> Iterator[None]:
        try:
            yield
        except NoEquilibrium:
            raise InputError(
                f"{self._described()} has no {sought} that could be found: the pressure may be "
                "near or above the mixture's critical one. Lower it, or if the stream is one "
                'phase, give its unit property_package_args={"phase": "supercritical"}.'
            ) from None

    def get_material_flow_terms(self, phase: str, component: str) -> Any:
        return self.flow_mol_phase_comp[phase, component]

    def get_enthalpy_flow_terms(self, phase: str) -> Any:
        enthalpy = self._enthalpy[phase] if phase in self._phases else 0
        return self.flow_mol * self.phase_frac[phase] * enthalpy * JOULES_PER_MOL
