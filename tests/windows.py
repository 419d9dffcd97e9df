"""An imitation of one rule of Windows: a file that is open cannot be renamed, replaced or deleted."""

import errno
import os
from contextlib import suppress
from pathlib import Path


def is_open(path):
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if descriptor.readlink() == Path(os.fsdecode(path)).resolve():
                return True
    return False


def lock_open_files(monkeypatch):
    def refusing(function):
        def guarded(*paths, **options):
            if not options.get("dir_fd") and any(map(is_open, paths)):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return function(*paths, **options)

        return guarded

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
