"""`python -m bregsweep.cli`, for a job that knows its Python but may have another PATH."""

from . import main

main()
