#pragma once

#include <cstdint>
#include <string>

namespace orrery {

/// `given` is a prefix, or the path of one of its files such as `w.0.et`.
std::string trace_prefix(const std::string& given);

/// `<prefix>.<npu>.et`, or the same with `.gz` if only that exists.
std::string trace_path(const std::string& prefix, std::uint32_t npu);

}  // namespace orrery
