"""Markov-switching models: the recursion, the hidden chain, and each regime's copy of the parameters."""
