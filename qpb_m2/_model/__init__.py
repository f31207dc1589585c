"""Models: a `Program` of arrays, and the labels that a `Model` puts on it."""
