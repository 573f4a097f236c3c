import signal

# A shell starts background jobs with Ctrl-C ignored, and the children of tests and benchmarks
# would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
