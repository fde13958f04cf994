"""IDAES property and unit models that need no idaes-ext. Importing this loads IDAES."""

from heatweave.process import ideal_liquid, shortcut_column, surrogate_column
from heatweave.process.chemical import AROMATICS, Chemical

# IDAES makes each of these classes at run time, from the data class in its module.
IdealLiquid = vars(ideal_liquid)["IdealLiquid"]
ShortcutColumn = vars(shortcut_column)["ShortcutColumn"]
SurrogateColumn = vars(surrogate_column)["SurrogateColumn"]

__all__ = ["AROMATICS", "Chemical", "IdealLiquid", "ShortcutColumn", "SurrogateColumn"]
