"""Stand-ins for `srun` and `docker exec`, with the handling of input and output of each.

Run as `python launchers.py srun|docker OPTIONS… COMMAND`.
"""

import os
import subprocess
import sys

# Slurm's step daemon passes on whole lines, or a full buffer of this size without a line's end.
SLURM_BUFFER = 1024


def srun(words):
    """Inside an allocation, srun starts as many tasks as that has unless told otherwise."""
    tasks = 1 if "--ntasks=1" in words else 2
    command = [word for word in words if not word.startswith("--")]
    if tasks > 1:
        line = sys.stdin.buffer.readline()
        outputs = [
            subprocess.run(command, input=line, stdout=subprocess.PIPE) for _ in range(tasks)
        ]
        os.write(1, b"".join(output.stdout for output in outputs))
        return 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as task:
        held = b""
        while data := task.stdout.read1():
            held += data
            whole = held.rfind(b"\n") + 1
            whole += (len(held) - whole) // SLURM_BUFFER * SLURM_BUFFER
            sys.stdout.buffer.write(held[:whole])
            sys.stdout.buffer.flush()
            held = held[whole:]
    return task.returncode


def docker(words):
    flags = "".join(word for word in words if word.startswith("-"))
    _exec, _container, *command = (word for word in words if not word.startswith("-"))
    if "i" in flags and "t" in flags and not sys.stdin.isatty():
        return "the input device is not a TTY"
    stdin = None if "i" in flags else subprocess.DEVNULL
    # The command is the daemon's child, so no signal to the client or its group reaches it.
    return subprocess.run(command, stdin=stdin, start_new_session=True).returncode


if __name__ == "__main__":
    sys.exit({"srun": srun, "docker": docker}[sys.argv[1]](sys.argv[2:]))
