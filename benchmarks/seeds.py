"""Run the paper profile under five seeds, and store each claim's statuses for the scorecard.

The file is written after every seed, and a later run does only what is missing or out of date.
"""

from pathlib import Path

from matsample._lib.resources import shipped
from matsample.book._dependencies import inputs_of, library_digest, saw_these_files
from matsample.book._execution import Run
from matsample.book._notebooks import chapter_paths, code_digest, read_notebook
from matsample.book._pipeline import run_chapters
from matsample.book._results import Results, gather
from matsample.book._seeds import SEEDS, Study, dependencies, outdated, read_study, write_study
from matsample.book._sources import sources


def _codes(source: Path) -> dict[str, str]:
    """Of the chapters that have claims."""
    names = dict.fromkeys(claim["chapter"] for claim in gather(source).claims.values())
    return {name: code_digest(read_notebook(chapter_paths(source)[name])) for name in names}


def _add_seed(source: Path, study: Study, names: list[str], seed: int) -> None:
    def add(name: str, run: Run) -> None:
        (results := Results(sources(source))).add(name, run.notebook)
        if absent := results.missing_data():
            raise SystemExit(f"the study needs {', '.join(absent)}: run `matsample fetch`")
        used = dependencies(run.notebook.metadata.matsample.code, inputs_of(run))
        chapter = study.setdefault(name, used | {"seeds": [], "statuses": {}})
        if not saw_these_files(run) or outdated(study, {name: used["code"]}):
            raise SystemExit("the code changed while the study ran: start it again")
        modules = sorted({*chapter["modules"], *used["modules"]})  # a seed may take another path
        chapter |= {"modules": modules, "library": library_digest(modules)}
        chapter["seeds"].append(seed)
        for id, claim in results.claims.items():
            chapter["statuses"].setdefault(id, []).append(claim["status"])

    run_chapters(source, names, "paper", {"seed": str(seed)}, finished=add)


def main(source: Path) -> None:
    codes, earlier = _codes(source), read_study(source)
    study = {name: earlier[name] for name in codes if name not in outdated(earlier, codes)}
    for seed in SEEDS:
        missing = [name for name in codes if seed not in study.get(name, {}).get("seeds", [])]
        print(f"seed {seed}: {', '.join(missing) or 'up to date'}", flush=True)
        if missing:
            _add_seed(source, study, missing, seed)
        if outdated(study, _codes(source)):
            raise SystemExit("the code changed while the study ran: start it again")
        write_study(source, {name: study[name] for name in codes})


if __name__ == "__main__":
    main(shipped("."))
