"""Compiles a user's plain Python so that it means what it meant, or refuses.

Numba alone would freeze globals and closures, and so compile again for every instance. Here all
the data that the code refers to is read from a block of memory, which is filled for each run.

    outline.py   what a function's bytecode refers to
    survey.py    what those references are in this run: the memory, and the key of the cache
    rewrite.py   the function, turned to read that memory
    guards.py    checks that Python makes and Numba does not
    build.py     machine code, from the cache if it is there
    program.py   machine code and memory together
"""
