"""`python -m garchzoo`."""

from garchzoo.cli.main import script

script()
