import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from matsample._lib.resources import shipped
from matsample.book import _execution, _forking, _pipeline
from matsample.book._browser import chromium
from matsample.book._results import gather

CELL = """
from matsample.book import Chapter
chapter = Chapter(seed, profile)
size = chapter.size("size", size)
chapter.table("{name}", [dict(size=size)])
chapter.claim(
    "holodnak-{name}", "(1)", "One.", published=1, ours=1 / size, tolerance="exact", holds=size == 1
)
chapter.finish()
"""


@pytest.fixture(scope="session")
def stored():
    """The results in the committed notebooks."""
    return gather(shipped("."))


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The stored outputs as a site, with its PDF."""
    _pipeline.render(shipped("."), out := tmp_path_factory.mktemp("site"), pdf=True)
    return out / "html"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def cut_formulas():
    """The formulas of a browser's page of which a part is out of sight, with no sign of it."""
    script = """async () => {
        await MathJax.startup.promise;
        await document.fonts.ready;
        await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
        return [...document.querySelectorAll('article mjx-math')].filter(formula => {
            const {left, right, width} = formula.getBoundingClientRect();
            for (let e = formula.closest('.math'); width && e; e = e.parentElement) {
                const style = getComputedStyle(e), box = e.getBoundingClientRect();
                const sign = getComputedStyle(e, '::before').content.includes('scroll');
                if (style.overflowX == 'auto' && sign) return left < box.left - e.scrollLeft - 1;
                const clips = style.overflowX != 'visible' || e.matches('article');
                if (clips && (left < box.left - 1 || right > box.right + 1)) return true;
            }
        }).map(formula => formula.parentElement.textContent);
    }"""
    return lambda page: page.evaluate(script)


@pytest.fixture
def changed_statuses(stored):
    """The new statuses of a run's claims, apart from those that lack their data here."""
    return lambda claims: {
        claim["id"]: claim["status"]
        for claim in claims
        if claim["status"] != stored.claims[claim["id"]]["status"]
        and "fetch" not in (claim["reason"] or "")
    }


@pytest.fixture
def passed_controls():
    return lambda claims: [c["id"] for c in claims if c["control"] and not c["control"]["rejected"]]


@pytest.fixture
def write_chapter(tmp_path):
    def write(name, text="# Title", code=CELL, closing=None, first="", parameters=""):
        defaults = 'seed = 0\nprofile = "paper"\nsize = {"paper": 1, "quick": 4}\n' + parameters
        code = first + code.format(name=name)
        parameters = new_code_cell(defaults, metadata={"tags": ["parameters"]})
        cells = [new_markdown_cell(text), parameters, new_code_cell(code)]
        cells += [new_code_cell(f"%%prose\n{closing}")] if closing else []
        for i, cell in enumerate(cells):
            cell.id = f"cell-{i}"
        kernel = {"name": "not-installed", "display_name": "Other", "language": "python"}
        notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, tmp_path / "source" / "chapters" / f"{name}.ipynb")

    return write


@pytest.fixture
def no_pages(monkeypatch):
    """Spare a test the seconds of Sphinx. The list grows by one for each rendering."""
    renderings = []

    def render(source, target, pdf):
        (target / "html").mkdir()
        (target / "html" / "index.html").write_text(str(renderings.append(source)))

    monkeypatch.setattr(_pipeline, "render", render)
    return renderings


@pytest.fixture(scope="session")
def run_module(tmp_path_factory):
    """`subprocess.run` for a command of the form ``python -m``, without most of its start-up."""
    if sys.platform != "linux":
        yield subprocess.run
        return
    outputs = [tmp_path_factory.mktemp("warm") / name for name in ("stdout", "stderr")]
    command, started = [sys.executable, "-P", Path(__file__).with_name("warm.py")], []

    def run(arguments, cwd=".", env=os.environ, **options):
        assert options["capture_output"]
        if not started:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            started.append(subprocess.Popen(command, cwd=outputs[0].parent, **pipes))
        for path in outputs:
            path.write_text("")
        request = [arguments, Path(cwd).resolve(), dict(env), *outputs]
        print(json.dumps(request, default=str), file=started[0].stdin, flush=True)
        status = int(started[0].stdout.readline())
        texts = (path.read_text(encoding="utf-8", errors="replace") for path in outputs)
        return subprocess.CompletedProcess(arguments, status, *texts)

    yield run
    for server in started:
        server.kill()
        server.communicate()


@pytest.fixture(scope="session")
def lasting_parents():
    parents = _forking.Parents(_execution.SERVE)
    yield SimpleNamespace(fork=parents.fork, close=lambda: None)
    parents.close()


@pytest.fixture
def warm(lasting_parents, run_module, monkeypatch, request):
    """Fork each kernel and each rendering from a process that outlives the test.

    The real book forks its kernels too. A test of how processes start or end asks for `cold`, and
    the tests of the site start their own.
    """
    with pytest.MonkeyPatch.context() as patch:
        if sys.platform == "linux" and not request.node.get_closest_marker("site"):
            patch.setattr(_forking, "FEWEST", 1)
            patch.setattr(_execution, "Parents", lambda _: lasting_parents)
            patch.setattr(_pipeline, "subprocess", SimpleNamespace(run=run_module))
        yield patch
        monkeypatch.undo()  # or it would later restore what this fixture has set


@pytest.fixture
def cold(warm, source):
    warm.undo()


@pytest.fixture
def source(tmp_path, monkeypatch, write_chapter, warm):
    """A book of two tiny chapters, which the command builds in place of the real one."""
    (source := tmp_path / "source").joinpath("chapters").mkdir(parents=True)
    (source / "_config.yml").write_text(
        "execute: {execute_notebooks: 'off'}\nsphinx: {extra_extensions: [matsample.book._sphinx]}"
    )
    (source / "_toc.yml").write_text(
        "format: jb-book\nroot: chapters/index\nchapters: [{file: chapters/a}, {file: chapters/b}]"
    )
    (source / "chapters" / "index.md").write_text("# Front\n")
    for name in "ab":
        write_chapter(name)
    monkeypatch.setattr(_pipeline, "shipped", lambda _: source)
    monkeypatch.chdir(tmp_path)
    return source
