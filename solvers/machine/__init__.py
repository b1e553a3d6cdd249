"""What turns the solvers into machine code: compiling, caching, a clock and random numbers."""
