"""Other forms of a program, each with its postsolve: smaller, with its rows recovered, or linear."""
