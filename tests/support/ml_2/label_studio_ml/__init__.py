"""A stand-in for label-studio-ml 2: the calls that it makes on a model, and what it demands of requests."""
