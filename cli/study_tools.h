#pragma once

#include <span>
#include <string>
#include <string_view>

// The subcommands that are written in Python.
namespace orrery {

bool is_study_tool(std::string_view word);

/// Replaces this process by the Python tool named in `words`, the whole command line. The `orrery`
/// package is looked for in this program's build tree, then in `python_folder`, then under this
/// program's install prefix. Throws an Error if the package or Python is missing.
[[noreturn]] void become_study_tool(std::span<char*> words, const std::string& python_folder);

}  // namespace orrery
