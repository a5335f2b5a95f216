"""``python -m astro_welch``, which is the same as the ``astro-welch`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
