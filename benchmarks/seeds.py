"""Run the paper profile under five seeds, and store each claim's statuses for the scorecard.

The first seed is the default, whose results are the stored ones.
"""

import json

from matsample._resources import shipped
from matsample._storage import write_text
from matsample.book._pipeline import run_chapters
from matsample.book._results import Results, gather

SEEDS = range(5)


def main() -> None:
    source = shipped(".")
    runs = [gather(source)]
    for seed in SEEDS[1:]:
        runs.append(results := Results())
        for name, notebook in run_chapters(source, [], "paper", {"seed": str(seed)}).items():
            results.add(name, notebook)
        if missing := results.missing_data():
            raise SystemExit(f"the study needs {', '.join(missing)}: run `matsample fetch`")
    statuses = (
        f"  {json.dumps(id)}: {json.dumps([run.claims[id]['status'] for run in runs])}"
        for id in runs[0].claims
    )
    text = f'{{"seeds": {list(SEEDS)}, "statuses": {{\n' + ",\n".join(statuses) + "\n}}\n"
    write_text(source / "chapters" / "seeds.json", text)


if __name__ == "__main__":
    main()
