#pragma once

namespace orrery {

/// The whole of the `orrery` program. Returns its exit code.
int run_program(int argc, char** argv);

}  // namespace orrery
