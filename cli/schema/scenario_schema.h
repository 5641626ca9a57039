#pragma once

#include <string>

namespace orrery {

/// A JSON Schema (draft 7) of scenario files, made from the tables of keys. It has the topologies,
/// transports, backends and kinds of job that this program has registered.
///
/// It errs towards silence: what depends on another key's value or on a file is left to `orrery check`.
std::string scenario_schema();

}  // namespace orrery
