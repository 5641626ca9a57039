#include "network/topology/link_keys.h"

#include <fmt/core.h>

namespace orrery {

KeyTable link_keys(LinkSpec& link) {
  return {Key("bandwidth", link.bytes_per_ns, as::rate(), Default::required(), "Of a link, in each direction")
              .in_json_as("bytes_per_ns"),
          Key("latency", link.latency_ns, as::nanoseconds(), Default::required(), "Of a link")};
}

KeyTable link_keys(LinkSpec& link, const std::function<LinkSpec()>& usual) {
  return {Key("bandwidth", link.bytes_per_ns, as::rate(), Default::is("inherited"), "Of one of them")
              .in_json_as("bytes_per_ns")
              .otherwise([&link, usual] { link.bytes_per_ns = usual().bytes_per_ns; }),
          Key("latency", link.latency_ns, as::nanoseconds(), Default::is("inherited"), "Of one of them")
              .otherwise([&link, usual] { link.latency_ns = usual().latency_ns; })};
}

Key parallel_links_key(std::uint32_t& count, std::string meaning) {
  return {"links", count, as::count(1, max_parallel_links), "1", std::move(meaning)};
}

bool raise_to_carry(LinkSpec& link, std::uint32_t count, double bytes_per_ns) {
  constexpr double rounding_slack = 1e-9;
  if (count == 0 || link.bytes_per_ns * count >= bytes_per_ns * (1 - rounding_slack)) return false;
  link.bytes_per_ns = bytes_per_ns / count;
  return true;
}

Key npu_factor_key(std::string name, std::uint32_t& count, std::function<std::uint64_t()> npus,
                   std::string meaning) {
  return Key(std::move(name), count, as::count(1, max_npus), Default::required(), std::move(meaning))
      .then([npus = std::move(npus)](const Value& given) { check_npu_limit(npus(), given); });
}

void check_npu_limit(std::uint64_t npus, const Value& given) {
  if (npus > max_npus)
    given.fail(fmt::format("makes more than the limit of {} NPUs; make it smaller", max_npus));
}

void check_dimension_count(const Value& list) {
  if (list.items().empty() || list.items().size() > max_dimensions)
    list.fail(fmt::format("has {}; give 1 to {}", counted(list.items().size(), "dimension"), max_dimensions));
}

Format<std::vector<std::uint32_t>> dimension_sizes() {
  return {fmt::format("a list of 1 to {} counts", max_dimensions), [](const Value& list) {
            check_dimension_count(list);
            std::vector<std::uint32_t> sizes;
            std::uint64_t npus = 1;
            for (const Value& size : list.items())
              check_npu_limit(npus *= sizes.emplace_back(size.count(1, max_npus)), size);
            return sizes;
          }};
}

}  // namespace orrery
