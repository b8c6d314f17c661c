"""Where the work runs: threads, MPI ranks, memory and scratch files."""
