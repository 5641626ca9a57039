#pragma once

#include <functional>
#include <string>

#include "workload/training/software.h"

namespace orrery {

/// The shipped profile of that name, such as `hopper`, or else the file at that path. `first-guess` is the
/// one that is fitted to nothing.
Software load_software(const std::string& name_or_path);

/// A profile's file. `remark` becomes its comment.
std::string software_text(const Software& software, const std::string& remark);

/// The value of a job's `software`: a name, a path, or a map of constants. The latter start from the profile
/// that `like` names, or else from `usual()`.
Format<Software> software_format(const std::function<std::string()>& usual);

}  // namespace orrery
