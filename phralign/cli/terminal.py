"""Progress as live bars under the log. Only a run on a terminal imports this, and rich with it."""

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from phralign.cli.display import Lines, describe
from phralign.progress import Bar


class Bars(Lines):
    """Draws each running step. A finished step leaves its log line behind."""

    def __init__(self) -> None:
        super().__init__(interval=0.2)
        console = Console(stderr=True, soft_wrap=True)
        self._live = Live(
            console=console, get_renderable=self._draw, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._live.stop()

    def start(self, bar: Bar) -> None:
        super().start(bar)
        self._live.start()

    def stop(self, bar: Bar, finished: bool) -> None:
        super().stop(bar, finished)
        if not self.bars:
            self._live.stop()

    def refresh(self) -> None:
        if self.bars:
            self._live.refresh()

    def _draw(self) -> Table:
        table = Table.grid(padding=(0, 1))
        for bar in self.bars:
            meter = ProgressBar(total=bar.total, completed=bar.done, width=20)
            table.add_row(Text(bar.description), meter, Text(describe(bar)))
        return table
