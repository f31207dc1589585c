"""What the compiled kernels share: C++ headers, and their declarations for Cython."""
