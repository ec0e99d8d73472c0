"""Evaluates formulas for LibreOffice in mortxl's own interpreter: one JSON line in, one out."""

import json
import sys
from typing import TextIO

from mortxl_udfs.evaluation import evaluate


def serve(requests: TextIO, replies: TextIO) -> None:
    """A request is [name, arguments]. A reply is rows of cells, with null for an error value."""
    for line in requests:
        name, arguments = json.loads(line)
        print(json.dumps(evaluate(name, arguments, None), default=str), file=replies, flush=True)


if __name__ == "__main__":
    # Anything else that prints must not be taken for a reply.
    pipe, sys.stdout = sys.stdout, sys.stderr
    serve(sys.stdin, pipe)
