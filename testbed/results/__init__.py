"""The format of a result, the folder of a run, and the statistics of latency."""
