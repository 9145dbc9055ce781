"""Side-by-side timings; docs/benchmarks.md has the method and the results."""
