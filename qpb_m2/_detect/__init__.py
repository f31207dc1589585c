"""The test for QR-M2-convexity, and what it can show of a yes or a no."""
