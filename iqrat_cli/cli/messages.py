"""How messages look on standard error."""

import logging
import sys
from contextlib import nullcontext, suppress

PACKAGE_LOG = logging.getLogger("iqrat_cli")
_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _StderrHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING:  # each chromosome's fit would repeat the first one's
            if record.getMessage() in self._warned:
                return
            self._warned.add(record.getMessage())
        prefix = _PREFIXES.get(record.levelno, "")
        text = prefix + self.format(record).replace("\n", "\n" + " " * len(prefix))
        bars = getattr(sys.modules.get("tqdm"), "tqdm", None)
        clear_of_bar = bars.external_write_mode(sys.stderr) if bars else nullcontext()
        with suppress(OSError), clear_of_bar:
            print(text, file=sys.stderr, flush=True)


def send_log_to_stderr() -> None:
    PACKAGE_LOG.handlers = [_StderrHandler()]
    PACKAGE_LOG.setLevel(logging.INFO)
