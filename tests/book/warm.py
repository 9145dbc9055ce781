"""Run Python commands as forks of this process, which makes their slow imports once for them all.

Each line of input is a command's arguments, its folder, its environment and its two output files.
The answer is its exit status. `conftest.py` has the other side.
"""

import atexit
import gc
import json
import os
import runpy
import sys
import traceback
from functools import partialmethod
from importlib import import_module
from pathlib import Path

from matsample._lib.resources import load_jsonschema

SLOW = (
    *("jupyter_book.cli.main", "jupyter_book.sphinx", "myst_nb.sphinx_ext", "sphinx_book_theme"),
    *("sphinx.builders.html", "sphinx.builders.latex", "sphinxcontrib.bibtex", "papermill.cli"),
    *("scipy.sparse.linalg", "scipy.special", "pygments.lexers.python", "pytest"),
    "matsample.book._sphinx",
)


def become(arguments, folder, environment, *outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), stream)
    sys.path[:0] = [] if "-P" in arguments else [folder]
    sys.argv = arguments[arguments.index("-m") + 1 :]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        status = 0
    except SystemExit as error:
        status = error.code or 0
    except BaseException:
        status = traceback.print_exc() or 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status if isinstance(status, int) else 1)  # to free every object would take longer


if __name__ == "__main__":
    gc.disable()
    load_jsonschema()
    for module in SLOW:
        import_module(module)
    import_module("nbformat").v4.new_notebook()  # which compiles the format's schema
    for name in ("python", "ipython3"):
        import_module("pygments.lexers").get_lexer_by_name(name)
    jinja = import_module("jinja2")  # the forks share the theme's compiled templates
    templates = jinja.FileSystemBytecodeCache(str(Path.cwd()))
    jinja.Environment.__init__ = partialmethod(jinja.Environment.__init__, bytecode_cache=templates)
    gc.freeze()
    for request in sys.stdin:
        if not (child := os.fork()):
            become(*json.loads(request))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
