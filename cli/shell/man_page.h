#pragma once

#include <string>

#include "cli/shell/command_outline.h"

namespace orrery {

/// The source of orrery(1), in the macros of man(7).
std::string man_page(const CommandOutline& program);

}  // namespace orrery
