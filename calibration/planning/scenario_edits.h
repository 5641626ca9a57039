#pragma once

#include <cstddef>
#include <set>
#include <string>

#include "support/text/value.h"

namespace orrery::planning {

/// A map with `yaml` at `path`, to lay over another. Its errors name `place`.
Value map_with(const std::string& path, const std::string& yaml, const std::string& place);
/// `scenario` with `keys` laid over those of a job.
Value with_job_keys(const Value& scenario, std::size_t job, const Value& keys);
/// A map with the one key `name`.
Value under_key(const std::string& name, const Value& value);

/// `scenario` as YAML that can be run from any folder: it names each of `files` by its whole path.
std::string portable_yaml(const Value& scenario, const std::set<std::string>& files);

}  // namespace orrery::planning
