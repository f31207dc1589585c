"""The adapters: dimod, Pyomo, files, the command line and pictures. They translate, and decide nothing."""
