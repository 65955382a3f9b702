"""`python -m pipage` is the `pipage` command."""

from .launcher.cli import main

if __name__ == "__main__":
    main()
