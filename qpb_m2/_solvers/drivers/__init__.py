"""What runs in a worker: a driver for each solver."""
