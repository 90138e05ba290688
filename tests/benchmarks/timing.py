"""Times ours and a peer in turns, so that both meet the same load on the machine."""

import statistics
import subprocess
import sys
import time


def seconds(*contenders, repeats=5, before=lambda: None):
    """The median time of each, after one run to warm up."""
    times = [[] for _ in contenders]
    for _ in range(repeats + 1):
        for contender, record in zip(contenders, times, strict=True):
            before()
            start = time.perf_counter()
            contender()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[1:]) for record in times]


def report(name, ours, peer, target, remark=""):
    verdict = "met" if peer / ours >= target else "MISSED"
    print(f"{name:58} {ours:7.3f} s  peer {peer:7.3f} s  {peer / ours:6.1f}x  target {target}x {verdict}  {remark}")


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def peak_megabytes(*arguments):
    """Of one Python process, started from a small one so that it inherits no high-water mark."""
    meter = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(python("-c", meter, sys.executable, *arguments).split()[-1])
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
