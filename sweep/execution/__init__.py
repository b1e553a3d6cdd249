"""The driver hands batches of runs to Dask workers, and each solves in a child process."""
