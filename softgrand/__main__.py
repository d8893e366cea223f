"""`python -m softgrand` is the `softgrand` command."""

from softgrand.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
