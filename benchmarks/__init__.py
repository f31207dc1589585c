"""Speed and memory, as ratios from one run. docs/benchmarks.md gives the commands and the figures."""
