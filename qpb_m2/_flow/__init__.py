"""M-convex intersection: finds the network in a program, solves it, and has the answer checked."""
