"""`python -m ipepsrun` is the `ipepsrun` command."""

from ipepsrun._cli import main

if __name__ == "__main__":
    main()
