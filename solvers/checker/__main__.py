"""python -m checker FILE. Exit status: 0 confirmed, 1 refuted or undecided, 2 bad input."""

import argparse
import sys

from . import TIME_LIMIT, Damaged, check, load

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="checker", description="Check a certificate.")
    parser.add_argument("file")
    parser.add_argument("--time-limit", type=float, default=TIME_LIMIT, metavar="SECONDS")
    options = parser.parse_args()
    try:
        result = check(load(options.file), options.time_limit)
    except (Damaged, OSError) as error:
        parser.exit(2, f"{options.file}: {ascii(str(error))[1:-1]}\n")
    print(result)
    sys.exit(result.verdict != "confirmed")
