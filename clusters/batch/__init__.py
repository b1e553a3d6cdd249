"""Workers in the jobs of a batch system, with job scripts written by dask-jobqueue."""
