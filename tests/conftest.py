import signal

# A shell starts background jobs with SIGINT ignored, and nohup with SIGHUP. Children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)
