"""`python -m garchzoo`."""

import sys

from garchzoo.cli.main import main

sys.exit(main())
