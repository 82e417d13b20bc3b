"""A profile's progress: a bar on a terminal, and else the same at the end of each line."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

WIDTH = 20
LEAST_SECONDS = 3  # a shorter wait is not worth a bar


class ProgressBar:
    """Shows the share that is done and the time left, below the lines of the log."""

    def __init__(self) -> None:
        self._bar: tqdm | None = None

    def show(self, done: float, seconds_left: float | None, message: str | None) -> None:
        from tqdm import tqdm

        left = f"about {_duration(seconds_left)} left" if seconds_left else ""
        if not sys.stderr.isatty():
            if message and (seconds_left or 0) > LEAST_SECONDS:
                bar = tqdm.format_meter(done, 1, 0, ascii=True, bar_format=_format(left))
                message = f"{message:<62} {bar}"
            self.write(message)
            return
        self._bar = self._bar or tqdm(total=1.0, leave=False, bar_format=_format(""))
        self._bar.n, self._bar.bar_format = done, _format(left)
        self._bar.refresh()
        self.write(message)

    def write(self, message: str | None) -> None:
        if message is not None and self._bar is not None:
            self._bar.write(message, sys.stderr)
        elif message is not None:
            print(message, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def _format(left: str) -> str:
    return f"{{percentage:3.0f}}%|{{bar:{WIDTH}}}| {left}"


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds > 100 else f"{5 * round(seconds / 5) or 5} s"
