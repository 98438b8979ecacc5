"""A program that cuts half a row off the end of CSV files, if their writer is killed.

A kill can land inside one `write`, and would leave 3.8139 as 3.8. Only another process can mend
that. This one waits until its standard input closes, which the writer's death does too.
"""

import os
import sys

LONGEST_ROW = 1 << 16


def main(paths: list[str]) -> None:
    files = [open(path, "r+b") for path in paths]  # noqa: SIM115, PTH123
    if sys.stdin.buffer.read():
        return  # the writer finished
    for file in files:
        start = max(0, file.seek(0, os.SEEK_END) - LONGEST_ROW)
        file.seek(start)
        file.truncate(start + file.read().rfind(b"\n") + 1)


if __name__ == "__main__":
    main(sys.argv[1:])
