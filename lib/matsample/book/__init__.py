"""What a chapter calls to record its results, and the reader of ``claims.json``."""

from ._chapter import Chapter
from ._claims import read_claims
from ._numbers import rounded, tex
from ._verdicts import fails_at_most, within

__all__ = ["Chapter", "fails_at_most", "read_claims", "rounded", "tex", "within"]
