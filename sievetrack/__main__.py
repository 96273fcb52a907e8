"""`sievetrack` and `python -m sievetrack`."""

import sys

from sievetrack.shadowing import refuse_shadow


def main() -> int:
    try:
        for package in ("tracker", "stream"):
            refuse_shadow(package)
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    from tracker import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
