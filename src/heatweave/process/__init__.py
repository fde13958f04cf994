"""IDAES property and unit models that need no idaes-ext. Importing this loads IDAES."""

from heatweave.process import (
    fenske_column,
    ideal_liquid,
    peng_robinson,
    shortcut_column,
    surrogate_column,
)
from heatweave.process.chemical import AROMATICS, Chemical
from heatweave.process.fluid import NATURAL_GAS, NATURAL_GAS_KIJ, Fluid

# IDAES makes each of these classes at run time, from the data class in its module.
FenskeColumn = vars(fenske_column)["FenskeColumn"]
IdealLiquid = vars(ideal_liquid)["IdealLiquid"]
PengRobinson = vars(peng_robinson)["PengRobinson"]
ShortcutColumn = vars(shortcut_column)["ShortcutColumn"]
SurrogateColumn = vars(surrogate_column)["SurrogateColumn"]

__all__ = [
    "AROMATICS",
    "NATURAL_GAS",
    "NATURAL_GAS_KIJ",
    "Chemical",
    "FenskeColumn",
    "Fluid",
    "IdealLiquid",
    "PengRobinson",
    "ShortcutColumn",
    "SurrogateColumn",
]
