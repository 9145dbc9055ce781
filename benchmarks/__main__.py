"""``python -m benchmarks [JOB...]`` prints its tables as Markdown."""

import argparse
import os
from functools import cache

from threadpoolctl import threadpool_limits

from . import elliptic, matrices, studies, whole
from .jobs import JOBS, Job
from .measure import machine_limits, measure
from .surrogates import surrogates
from .sweep import sweep

_HEADER = (
    "| | seconds | speed-up | {} | extra MB | over the limit | from a tenth: time, memory |\n"
    "| --- | ---: | ---: | ---: | ---: | ---: | ---: |"
)


@cache
def _limits(threads: int) -> tuple[float, float]:
    bandwidth, rate = machine_limits()
    print(f"{threads} thread(s): {bandwidth / 1e9:.0f} GB/s, {rate / 1e9:.0f} GFLOP/s\n")
    return bandwidth, rate


def _report(job: Job, threads: int) -> None:
    bandwidth, rate = _limits(threads)
    small = job.build(0.1)[0]
    for side in small:
        side.run()  # compiling is not measured
    tenths = measure(small)
    ours, peers = job.build(1)
    results = measure(ours + peers)
    theirs = results[len(ours) :]
    print(f"**{job.title}**, on {threads} thread(s)\n\n{_HEADER.format(job.error)}")
    for i, (side, m) in enumerate(zip(ours + peers, results, strict=True)):
        cells = [side.name, f"{m.seconds:.3g}", "", f"{m.error:.3g}", f"{m.megabytes:,.0f}", "", ""]
        if i < len(ours):
            cells[2] = ", ".join(f"{peer.seconds / m.seconds:.3g}x" for peer in theirs)
            cells[5] = f"{m.seconds / (side.flops / rate + side.traffic / bandwidth):.1f}x"
            growth = m.seconds / tenths[i].seconds, m.megabytes / tenths[i].megabytes
            cells[6] = ", ".join(f"{factor:.1f}x" for factor in growth)
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def main() -> None:
    alone = {"mapped": whole.mapped, "book": whole.book, "surrogates": surrogates, "sweep": sweep}
    alone |= {"meshes": elliptic.meshes, "modes": elliptic.modes, "reduced": elliptic.reduced}
    alone |= {"ranks": matrices.ranks, "intervals": studies.intervals}
    alone |= {"alarms": studies.alarms, "further": studies.further}
    names = [*JOBS, *alone]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(names))
    chosen = parser.parse_args().jobs or names
    if unknown := set(chosen) - set(names):
        parser.error(f"unknown job {unknown.pop()}")
    for name in chosen:
        if name in alone:
            print(alone[name](), end="\n\n", flush=True)
            continue
        threads = 1 if JOBS[name].one_thread else os.cpu_count() or 1
        with threadpool_limits(threads):
            _report(JOBS[name], threads)


if __name__ == "__main__":
    main()
