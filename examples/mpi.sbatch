#!/bin/bash
# With the environment that holds bregsweep[mpi] active:
#
#     sbatch examples/mpi.sbatch paper -o paper.zarr
#
# The arguments go to `bregsweep run`. If time runs out, submit the same line again to resume.

#SBATCH --job-name=bregsweep
#SBATCH --ntasks=10
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@60

# Two tasks are the driver and the scheduler, and the other eight are workers. The signal above
# gives the driver a minute to save its results. `srun --mpi=list` shows what your site offers
# in place of pmi2; Open MPI needs pmix.
srun --mpi=pmi2 --kill-on-bad-exit bregsweep run "$@" --cluster mpi
