#pragma once

// The CMake package defines this as the folder that it installed the study tools in.
#ifndef ORRERY_PYTHON_FOLDER
#define ORRERY_PYTHON_FOLDER ""
#endif

namespace orrery {

/// The whole of the `orrery` program. Returns its exit code.
int run_program(int argc, char** argv, const char* python_folder = ORRERY_PYTHON_FOLDER);

}  // namespace orrery
