"""Where the program starts, before anything slow is imported."""

import sys


def start() -> None:
    try:
        from kbl.commands.main import launch
    except KeyboardInterrupt:
        sys.exit(130)
    launch()


if __name__ == "__main__":
    start()
