"""Models: a mean, a variance equation and an error law, with priors."""
