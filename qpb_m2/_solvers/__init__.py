"""The solvers for what is no network. None of them knows of the pipeline."""
