"""Systems of equations F(x) = 0, each with the kernels that exploit its structure."""
