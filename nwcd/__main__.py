"""Lets ``python -m nwcd`` stand for the ``nwcd`` command."""

from nwcd.cli.main import main

if __name__ == "__main__":
    main()
