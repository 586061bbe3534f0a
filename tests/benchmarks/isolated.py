"""Run a function in a fresh process, for its own peak memory."""

import multiprocessing
import re
from pathlib import Path


def _child(pipe, function, arguments):
    result = function(*arguments)
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    pipe.send(result | {"megabytes": peak / 1e6})


def isolated(function, *arguments, timeout=None):
    """The function's dict with "megabytes" added, or None after `timeout` seconds. Linux only."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    result = ours.recv() if ours.poll(timeout) else None
    process.kill()
    process.join()
    return result
