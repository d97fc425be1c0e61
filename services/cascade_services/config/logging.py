"""Logs as JSON lines on standard error."""

import json
import logging
from datetime import UTC, datetime

logger = logging.getLogger("cascade")
PLAIN = set(vars(logging.makeLogRecord({}))) | {"message", "asctime", "color_message"}


class JsonLines(logging.Formatter):
    """Formats a record as one JSON object."""

    def __init__(self, service: str | None) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        """The time, level, service and message, and whatever came in `extra`."""
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service
            or (record.threadName or "").partition("-task")[0].replace("MainThread", "up"),
            "message": record.getMessage(),
            **{
                name: value for name, value in vars(record).items() if name not in PLAIN and value is not None
            },
        }
        if record.exc_info:
            line["trace"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def log_as_json(service: str | None) -> None:
    """With no `service`, each line names its thread's."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(service))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logger.setLevel(logging.INFO)
    # The clients log every retry while a broker is away, and the services say so once a second themselves.
    for client in ("kafka", "aiokafka"):
        logging.getLogger(client).setLevel(logging.CRITICAL)
