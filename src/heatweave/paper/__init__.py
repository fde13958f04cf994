"""The tables of Navarro-Amorós, Caballero, Ruiz-Femenia and Grossmann (2013), computed again."""
