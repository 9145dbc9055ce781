"""The pages that ``matsample analyze`` and ``matsample surrogate`` write with ``--report``."""
