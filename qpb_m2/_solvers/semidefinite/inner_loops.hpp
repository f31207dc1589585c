// What instruction_sets.hpp compiles for each set. Each file uses those before it.

// clang-format off
#include "_solvers/semidefinite/registers.hpp"
#include "_solvers/semidefinite/lagrangian.hpp"
#include "_solvers/semidefinite/descent.hpp"
#include "_solvers/semidefinite/separation.hpp"
// clang-format on
