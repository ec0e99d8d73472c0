"""Limits far above real use, so that a slip is refused before it takes the machine's memory."""

from mortxl.core.errors import MortxlError

MAX_CELLS = 20_000_000
MAX_FILE_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_HORIZON = 300
MAX_PATHS = 1_000_000
MAX_OUTPUT_CELLS = 5_000_000
MAX_ARRAY_VALUES = 250_000_000


def check_limit(size: int, limit: int, what: str, advice: str) -> None:
    if size > limit:
        raise MortxlError(f"Too many {what}: {size:,}, and the limit is {limit:,}. {advice}")
