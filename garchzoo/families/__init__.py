"""What differs between kinds of model: how each is sampled, checked, updated and forecast."""
