"""Evaluates formulas for LibreOffice in mortxl's own interpreter: one JSON line in, one out."""

import datetime
import json
import sys

from mortxl_udfs.evaluation import evaluate, failure
from mortxl_udfs.libreoffice.bridge import REPLY


def serve() -> None:
    """A request is [name, arguments, the bridge's reason to refuse them], with a date as
    {"date": its text}. A reply is rows of cells, with null for an error value.
    """
    for line in sys.stdin:
        name, arguments, refusal = json.loads(line, object_hook=_date)
        if refusal:
            print(REPLY + json.dumps(failure(name, arguments, refusal, None)), flush=True)
        else:
            print(REPLY + json.dumps(evaluate(name, arguments, None), default=str), flush=True)


def _date(cell: dict[str, str]) -> datetime.date:
    return datetime.date.fromisoformat(cell["date"])


if __name__ == "__main__":
    serve()
