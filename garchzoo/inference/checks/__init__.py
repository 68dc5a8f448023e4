"""The checks that give a fit its warnings."""
