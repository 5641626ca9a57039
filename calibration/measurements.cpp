#include "calibration/measurements.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/text/text.h"

namespace orrery {

std::string name_slug(std::string_view text) {
  std::string result;
  for (const unsigned char letter : text) {
    if (letter < 128 && std::isalnum(letter) != 0) {
      result += static_cast<char>(std::tolower(letter));
    } else if (!result.empty() && result.back() != '-') {
      result += '-';
    }
  }
  constexpr std::size_t longest = 80;
  result.resize(std::min(result.size(), longest));
  return result.ends_with('-') ? result.substr(0, result.size() - 1) : result;
}

std::string machine_name(std::string_view gpu) {
  const std::string slug = name_slug(gpu);
  return slug.empty() ? "gpu" : slug;
}

std::optional<CollectiveKind> fitted_kind(std::string_view name) {
  const std::string word = folded(name);
  for (const CollectiveKind kind : fitted_kinds) {
    if (word == folded(name_of(kind)) || word == folded(name_of(kind)) + "perf") return kind;
  }
  return std::nullopt;
}

void require_equal_nodes(const Place& place, std::uint32_t gpus, std::uint32_t nodes) {
  if (gpus % nodes != 0)
    throw InputError(place, fmt::format("the nodes have unequal numbers of GPUs, with {} on {}; give runs "
                                        "where they are equal, or correct the nodes",
                                        gpus, nodes));
}

}  // namespace orrery
