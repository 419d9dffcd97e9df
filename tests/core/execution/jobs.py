"""Work that a worker process can import."""

import os
import signal
import time

from footprint_aligner.core.errors import BadSetting


def obey(order, _):
    if order == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "refuse":
        raise BadSetting("The order", order, "another")
    while order == "wait":
        time.sleep(0.01)
    return order, os.getpid()
