#pragma once

#include <string>

namespace orrery {

/// What `orrery keys` prints: the keys of `section` as a Markdown table, or all sections if it is empty.
/// Throws an Error if there is no such section.
std::string key_tables(const std::string& section);

/// An error's message. If it is about an unknown key that is often put in the wrong map, it then says where
/// that goes.
std::string with_home_of_unknown_key(const std::string& message);

}  // namespace orrery
