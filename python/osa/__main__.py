"""`python -m gnuradio.osa` is the `osa` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="osa")
