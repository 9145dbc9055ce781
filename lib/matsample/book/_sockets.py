"""Where a kernel listens, so that kernels can start side by side.

Jupyter finds five free ports and lets go of them before the kernel binds them. Linux hands out
ports at random, so now and then another kernel or program takes one in between.
"""

import sys
import uuid
from typing import Any


def kernel_address() -> dict[str, Any]:
    """A kernel manager's options for sockets with a name of their own, where the system has them.

    The "@" makes them abstract Unix sockets, which need no file, and end with their process.
    """
    if sys.platform != "linux":
        return {}
    return {"transport": "ipc", "ip": f"@matsample-{uuid.uuid4().hex}"}
