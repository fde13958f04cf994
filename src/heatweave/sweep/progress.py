"""The progress bar: one line that is rewritten on a terminal, and a line now and then in a log."""

import shutil
import time
from typing import TextIO

_BAR = 24
_QUIET_AT_FIRST = 0.3  # seconds
_BETWEEN_LOG_LINES = 2.0


class Progress:
    """With no `stream`, it shows nothing."""

    def __init__(self, stream: TextIO | None, total: int) -> None:
        self._stream, self._total = stream, total
        self._in_place = stream is not None and stream.isatty()
        self._started = self._logged_at = time.monotonic()
        self._done = self._logged = self._width = 0

    def advance(self) -> None:
        self._done += 1
        self.show()

    def show(self) -> None:
        now = time.monotonic()
        if self._in_place:
            if now - self._started > _QUIET_AT_FIRST:
                line = self._line(now)[: shutil.get_terminal_size().columns - 1]
                self._write(f"\r{line:{self._width}}")
                self._width = len(line)
        elif self._done > self._logged and now - self._logged_at > _BETWEEN_LOG_LINES:
            self._write(f"{self._line(now)}\n")
            self._logged, self._logged_at = self._done, now

    def close(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")

    def _line(self, now: float) -> str:
        done = min(self._done, self._total)
        bar = "#" * (_BAR * done // self._total)
        line = f"[{bar:.<{_BAR}}] {done}/{self._total} points   {now - self._started:.0f} s"
        more = self._done - done
        return f"{line}   refining: {more} more" if more else line

    def _write(self, text: str) -> None:
        if self._stream is not None:
            self._stream.write(text)
            self._stream.flush()
