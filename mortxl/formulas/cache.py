"""A bounded cache keyed on content, which makes a repeated formula free and changes no number."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_CAPACITY = 64
_entries: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


def content_key(*cells: object) -> bytes:
    """A digest that tells 1 from TRUE and "1", which comparing the cells would not."""
    return hashlib.blake2b(pickle.dumps(cells), digest_size=20).digest()


def cached(key: Hashable, compute: Callable[[], T]) -> T:
    with _lock:
        if key in _entries:
            _entries.move_to_end(key)
            found: T = _entries[key]
            return found
    value = compute()
    with _lock:
        _entries[key] = value
        while len(_entries) > _CAPACITY:
            _entries.popitem(last=False)
    return value


def clear_cache() -> None:
    with _lock:
        _entries.clear()
