"""A unit that was solved as many sections is one stream in the result."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from heatweave.problem.values import TIE
from heatweave.targeting.cascade import Cascade, SettledStream


class SectionName(str):
    """The name of a stream that is a section of the stream called `whole`.

    It passes through a solve as any name does, so no formulation needs to know of sections.
    """

    whole: str

    @classmethod
    def of(cls, whole: str, number: int) -> "SectionName":
        name = cls(f"{whole}, section {number}")
        name.whole = whole
        return name


def with_sections_joined(cascade: Cascade) -> Cascade:
    """The same heat at every level. A unit that is both heated and cooled gives two streams."""
    if not any(isinstance(stream.name, SectionName) for stream in cascade.streams):
        return cascade
    groups: dict[tuple[str, bool], list[SettledStream]] = defaultdict(list)
    for stream in cascade.streams:
        groups[getattr(stream.name, "whole", stream.name), stream.is_hot].append(stream)
    streams = []
    renamed: dict[str, str] = {}
    for (name, is_hot), sections in groups.items():
        if (name, not is_hot) in groups:
            name = f"{name}, {'cooled' if is_hot else 'heated'} part"
        renamed |= {section.name: name for section in sections}
        is_whole = not isinstance(sections[0].name, SectionName)
        streams.append(sections[0] if is_whole else _composite(name, sections))
    pairs = ((renamed.get(hot, hot), renamed.get(cold, cold)) for hot, cold in cascade.forbidden)
    return Cascade(streams, cascade.utilities, cascade.hrat, list(dict.fromkeys(pairs)))


def _composite(name: str, sections: Sequence[SettledStream]) -> SettledStream:
    first = sections[0]
    sign = -1 if first.is_hot else 1  # so that all run upwards
    ends = sign * np.array([(section.t_in, section.t_out) for section in sections])
    levels = np.unique(ends)
    levels = levels[np.diff(levels, prepend=-np.inf) > TIE]
    start, end = levels[np.searchsorted(levels, ends, side="right") - 1].T
    duties, glides = np.array([section.duty for section in sections]), end > start
    curve = []
    for level in levels.tolist():
        shares = np.where(glides, (level - start) / np.where(glides, end - start, 1), level > start)
        before = float(shares.clip(0, 1) @ duties)
        curve.append((sign * level, before))
        if (steps := ~glides & (start == level)).any():
            curve.append((sign * level, before + float(duties[steps].sum())))
    (t_in, _), (t_out, duty) = curve[0], curve[-1]
    return SettledStream(name, first.is_hot, t_in, t_out, duty, first.dt, curve, first.h)
