"""The process that runs one site of a batch: a request on standard input, the answer in a file.

Standard input then stays open as a lifeline. When it closes, because the batch was interrupted or
its worker killed, this process stops its kernels and ends.
"""

import json
import os
import signal
import sys
import threading
from _thread import interrupt_main

from windlab._util.files import write_atomically
from windlab._util.messages import system_fault
from windlab.errors import InputError
from windlab.report._run._site import run


def _take_lifeline() -> int:
    """Move standard input to a descriptor of its own.

    On Windows, loading numpy or scipy waits for any thread that is reading standard input.
    """
    lifeline = os.dup(sys.stdin.fileno())
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, sys.stdin.fileno())
    os.close(nothing)
    return lifeline


def _watch_lifeline(lifeline: int) -> None:
    while os.read(lifeline, 1):
        pass
    interrupt_main(signal.SIGTERM)


def _interrupt_once(*_: object) -> None:
    # A second signal must not cut the clean-up short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt_once)
    answer: dict[str, object]
    try:
        request = json.loads(sys.stdin.readline())
        threading.Thread(target=_watch_lifeline, args=[_take_lifeline()], daemon=True).start()
        result = run(**request)
        answer = {"results": result.results, "set_aside": [str(p) for p in result.set_aside]}
    except InputError as error:
        answer = {"error": str(error)}
    except OSError as error:
        answer = {"error": system_fault(error)}
    except KeyboardInterrupt:
        answer = {"error": "Interrupted."}
    write_atomically(sys.argv[1], json.dumps(answer))


if __name__ == "__main__":
    main()
