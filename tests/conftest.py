import gc
import signal

import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
from threadpoolctl import threadpool_limits

# A shell starts background jobs with SIGINT ignored, and nohup with SIGHUP. Children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)

# Several test processes share few cores, where BLAS threads that wait by spinning are very slow.
threadpool_limits(1)

# As the command does. Collecting among the libraries' objects takes 6% of a test process's time.
gc.set_threshold(100_000)
