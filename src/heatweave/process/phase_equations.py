"""Peng-Robinson phases and equilibria as Pyomo blocks. Each can settle its own values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from heatweave.process.cubic import CRITICAL_PACKING, Cubic, Mixing, Phase
from heatweave.process.initialisation import assign
from heatweave.process.numeric_flash import T_RANGE, Split, phase_at

# A gap between the two keeps the phases of an equilibrium from becoming one and the same.
PACKINGS = {
    "Liq": (CRITICAL_PACKING * 1.01, 0.999),
    "Vap": (1e-12, CRITICAL_PACKING * 0.99),
    "supercritical": (1e-12, 0.999),
}
# A mole fraction is often almost zero. A bound right there would only hinder Ipopt.
FRACTION_BOUNDS = (-0.01, 1.01)


def add_block(parent: Any, name: str) -> Any:
    parent.add_component(name, block := pyo.Block(concrete=True))
    return block


def add_mixing(block: Any, cubic: Cubic, x: Sequence[Any]) -> Mixing:
    block.mixing, block.mixing_rule = pyo.VarList(initialize=1.0), pyo.ConstraintList()

    def keep(term: Any) -> Any:
        variable = block.mixing.add()
        block.mixing_rule.add(variable == term)
        return variable

    mixing = cubic.mixing(x, keep)
    mixing.b.setlb(min(cubic.b) / 2)
    return mixing


def add_phase(
    block: Any, cubic: Cubic, x: Sequence[Any], mixing: Mixing, t: Any, p: Any, kind: str
) -> Phase:
    block.packing = pyo.Var(bounds=PACKINGS[kind], initialize=0.8 if kind == "Liq" else 0.01)
    block.term = pyo.Expression(pyo.Any)

    def share(term: Any) -> Any:
        block.term[len(block.term)] = term
        return block.term[len(block.term) - 1]

    phase = Phase(cubic, x, mixing, t, p, block.packing, share)
    block.equation_of_state = pyo.Constraint(expr=phase.residual() == 0)
    block.stable_root = pyo.Constraint(expr=phase.stiffness() >= 0)
    return phase


def settle_phase(phase: Phase) -> None:
    """From the present composition, temperature and pressure."""
    x, is_liquid = values_of(phase.x), phase.packing.lb > CRITICAL_PACKING
    known = phase_at(phase.cubic, x, pyo.value(phase.t), pyo.value(phase.p), is_liquid)
    variables, values = ([*m.alpha, *m.beta, *m[2:]] for m in (phase.mixing, known.mixing))
    for variable, value in zip(variables, values, strict=True):
        assign(variable, value)
    assign(phase.packing, known.packing)


def add_equilibrium(block: Any, cubic: Cubic, z: Sequence[Any], vapour: Any, p: Any) -> None:
    """The temperature `t` at which a share `vapour` of the mixture z is vapour.

        x (1 − β + β K) = z      y = K x      Σ (y − x) = 0      ln K = ln φ(liquid) − ln φ(vapour)

    No logarithm of a mole fraction is taken, so a component may be absent.
    """
    index = range(len(z))
    block.t = pyo.Var(bounds=T_RANGE, initialize=3.0)
    block.log_k = pyo.Var(index, bounds=(-100, 50), initialize=0.0)
    block.phases = {}
    for name in ("Liq", "Vap"):
        side = add_block(block, name)
        side.fraction = pyo.Var(index, bounds=FRACTION_BOUNDS, initialize=1 / len(z))
        fractions = list(side.fraction.values())
        mixing = add_mixing(side, cubic, fractions)
        block.phases[name] = add_phase(side, cubic, fractions, mixing, block.t, p, name)
    x, y = block.Liq.fraction, block.Vap.fraction
    liquid_phi, vapour_phi = (phase.log_fugacity_coefficients() for phase in block.phases.values())
    block.balance = pyo.Constraint(
        index, rule=lambda _, j: (1 - vapour) * x[j] + vapour * y[j] == z[j]
    )
    block.ratio = pyo.Constraint(index, rule=lambda b, j: y[j] == pyo.exp(b.log_k[j]) * x[j])
    block.summation = pyo.Constraint(expr=sum(y[j] - x[j] for j in index) == 0)
    block.equal_fugacity = pyo.Constraint(
        index, rule=lambda b, j: b.log_k[j] == liquid_phi[j] - vapour_phi[j]
    )


def settle_equilibrium(block: Any, z: np.ndarray, split: Split) -> None:
    assign(block.t, split.t)
    variables = [*block.log_k.values(), *block.Liq.fraction.values(), *block.Vap.fraction.values()]
    values = np.concatenate([split.log_k, *split.compositions(z)])
    for variable, value in zip(variables, values.tolist(), strict=True):
        assign(variable, value)
    for phase in block.phases.values():
        settle_phase(phase)


def values_of(expressions: Sequence[Any]) -> np.ndarray:
    return np.array([pyo.value(expression) for expression in expressions])
