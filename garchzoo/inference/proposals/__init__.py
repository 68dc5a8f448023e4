"""Student-t proposals, their importance weights, and the starting points that Markov chains take from them."""
