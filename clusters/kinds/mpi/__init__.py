"""A cluster on the ranks of an MPI job, through dask-mpi.

Rank 0 is the driver, rank 1 the scheduler, and every other rank a worker. The others wait for the
driver's orders, so they start Dask only if there is work, and always learn the exit code.
"""
