"""M-convex intersection: a convex-cost flow on the tree."""
