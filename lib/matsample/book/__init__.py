"""What a chapter calls to record its results, and the reader of ``claims.json``."""

from ._chapter import Chapter, within
from ._claims import read_claims

__all__ = ["Chapter", "read_claims", "within"]
