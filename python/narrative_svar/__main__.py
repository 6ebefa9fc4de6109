"""`python -m narrative_svar` is the `narrative-svar` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
