#include "network/topology/clos/clos_part_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "network/topology/link_keys.h"
#include "support/text/misfit.h"
#include "support/text/quantities.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr std::uint32_t max_planes = 64;
constexpr std::uint32_t max_sites = 256;
/// Light in single-mode fibre, whose group index is about 1.47.
constexpr double fibre_ns_per_km = 4900;

double read_fibre_latency_ns(const Value& distance) {
  constexpr double longest_km = 1e6;
  const std::string text = distance.text();
  const bool is_km = text.ends_with("km");
  std::optional<double> length;
  if (text.ends_with('m')) length = parse_number(trimmed(text.substr(0, text.size() - (is_km ? 2 : 1))));
  const double km = length.value_or(-1) / (is_km ? 1 : 1000);
  if (km <= 0 || km > longest_km) {
    distance.fail(fmt::format("is {}; give a length above 0 and up to {:.0f} km, such as 80km or 500m",
                              in_quotes(text), longest_km));
  }
  return km * fibre_ns_per_km;
}

/// Warns of every key of `map` but `key`, whose value of 1 makes the others pointless.
void warn_of_keys_beside(const Value& map, const std::string& key) {
  std::string others;
  for (const Value& entry : map.entries()) {
    if (folded(entry.key()) != key) others += (others.empty() ? "" : ", ") + in_quotes(entry.key());
  }
  if (!others.empty()) map.warn(fmt::format("has a '{}' of 1, so these have no effect: {}", key, others));
}

void fit_sites(const ClosShape& shape, const Value& count) {
  const bool has_cores = shape.cores_per_spine > 0;
  const std::uint32_t whole = has_cores ? shape.pods : shape.leaves_per_pod / shape.rails();
  if (whole % shape.sites.count == 0) return;
  const char* what = has_cores ? "pods" : shape.has_rails ? "leaves of each rail" : "leaves";
  throw Misfit(count, fmt::format("is {}; give a number of sites that divides the {} {}", shape.sites.count,
                                  whole, what));
}

void fit_racks(const ClosShape& shape, const Value& given) {
  const std::uint32_t servers = shape.rack.servers;
  const std::uint32_t per_pod = shape.npus() / shape.wired_pods() / shape.server_size;
  const std::uint32_t per_leaf = shape.npus_per_row() / shape.server_size;
  if (per_pod % servers != 0) {
    const char* where = shape.wired_pods() == 1 ? "" : shape.cores_per_spine > 0 ? " of a pod" : " of a site";
    throw Misfit(given, fmt::format("is {} for a rack; give a number that divides the {} servers{}", servers,
                                    per_pod, where));
  }
  if (per_leaf % servers != 0 && servers % per_leaf != 0) {
    throw Misfit(given, fmt::format("is {} for a rack; give a divisor or a multiple of the {} servers that "
                                    "a leaf connects",
                                    servers, per_leaf));
  }
}

void size_gateway_links(ClosShape& shape) {
  SitesShape& sites = shape.sites;
  LinkSpec& link = sites.uplinks.link;
  if (link.bytes_per_ns == 0) link.bytes_per_ns = shape.npu_links.link.bytes_per_ns;
  if (link.latency_ns < 0) link.latency_ns = shape.leaf_links.link.latency_ns;
  if (sites.uplinks.count > 0) return;
  // With room to spare on the way there, the queue forms at the gateway, which has the buffer for it.
  const double wanted = 2 * sites.long_links.capacity(sites.count - 1) / shape.top_switches();
  sites.uplinks.count = static_cast<std::uint32_t>(
      std::clamp<double>(std::ceil(wanted / link.bytes_per_ns - 1e-9), 1, max_parallel_links));
}

void check_link_limit(const ClosShape& shape, const Value& given) {
  const double pods = shape.wired_pods();
  const double leaves = static_cast<double>(shape.leaves_per_pod) * shape.pods;
  const double gateways = shape.has_sites() ? shape.sites.count : 0;
  const double most_in_a_tier =
      std::max({leaves * shape.adapters_per_leaf() * shape.npu_links.count,
                leaves * shape.spines_per_pod * shape.leaf_links.count,
                pods * shape.spines_per_pod * shape.cores_per_spine * shape.spine_links.count,
                gateways * shape.top_switches() * shape.sites.uplinks.count});
  if (most_in_a_tier * shape.planes > static_cast<double>(max_links))
    given.fail(fmt::format("makes more than the limit of {} links; make the machine smaller", max_links));
}

}  // namespace

KeyTable scale_up_keys(ClosShape& shape) {
  return {
      Key("bandwidth", shape.scale_up.bytes_per_ns, as::byte_rate(), Default::required(), "Of one of them")
          .in_json_as("bytes_per_ns"),
      Key("latency", shape.scale_up.latency_ns, as::nanoseconds(), Default::required(), "Of one of them"),
      Key("switches", shape.scale_up_switches, as::count(1, max_parallel_links), "1",
          "The chips in a server that share this traffic, for the bill"),
      Key("reduces", shape.scale_up_reduces, as::flag(), "off",
          "The switches can reduce, as with NVLS, so the algorithm `auto` may use that")};
}

KeyTable pcie_keys(ClosShape& shape) {
  return {Key("bandwidth", shape.pcie.bytes_per_ns, as::byte_rate(), Default::is("the adapter's"),
              "In each direction. It limits the adapter as a whole")
              .in_json_as("bytes_per_ns")
              .otherwise([&shape] { shape.pcie.bytes_per_ns = shape.npu_links.capacity(); }),
          Key("latency", shape.pcie.latency_ns, as::nanoseconds(), "250 ns", "From an NPU to its adapter")};
}

KeyTable rack_keys(RackShape& rack) {
  return {
      Key("servers", rack.servers, as::count(1, max_npus), Default::required(),
          "Servers whose NPUs share one scale-up domain"),
      Key("trays", rack.trays, as::count(1, max_parallel_links), "1",
          "The rack's switch trays, for the bill. Traffic is striped over them all"),
      Key("uplink",
          {Key("bandwidth", rack.uplink.bytes_per_ns, as::byte_rate(), Default::required(),
               "For all NPUs of the server together")
               .in_json_as("bytes_per_ns"),
           Key("latency", rack.uplink.latency_ns, as::nanoseconds(), Default::required(), "Of that link")},
          Default::is("none"), "Each server keeps its own switch, joined to the rack's by this link")};
}

KeyTable sites_keys(SitesShape& sites) {
  LinkSpec& link = sites.long_links.link;
  const Default one_of_two = Default::is("one of these two, for several sites");
  // `fit_parts` replaces the values that no link can have.
  KeyTable uplink_keys = link_keys(sites.uplinks.link, [] { return LinkSpec{0, -1}; });
  uplink_keys.add(Key("links", sites.uplinks.count, as::count(1, max_parallel_links),
                      Default::is("enough for twice the long links"), "From each of those switches")
                      .otherwise([&sites] { sites.uplinks.count = 0; }));
  KeyTable table = {
      Key("count", sites.count, as::count(1, max_sites), Default::required(),
          "The machine is divided evenly among them"),
      Key(
          "distance", "a length in `km` or `m`",
          [&link](const Value& given) { link.latency_ns = read_fibre_latency_ns(given); }, one_of_two,
          "The fibre between two sites, at 4.9 us a kilometre"),
      Key("latency", link.latency_ns, as::nanoseconds(), one_of_two, "Of a long link, one way"),
      Key("bandwidth", link.bytes_per_ns, as::rate(), Default::is("required for several sites"),
          "Of one long link")
          .in_json_as("bytes_per_ns"),
      parallel_links_key(sites.long_links.count, "Long links between each two sites"),
      Key("buffer", sites.buffer, as::size(), Default::is("a round trip of its long links; at least 32 MiB"),
          "A gateway's shared pool, beyond its PFC headroom")
          .then([&sites](const Value& given) {
            if (sites.buffer == 0) given.fail("is 0; give a size above 0, or leave it out");
          }),
      Key("uplink", uplink_keys, Default::is("like the links below"),
          "The links from the switches of a site's top tier to its gateway")};
  return table.finish([&sites](Keys& keys) {
    const Value* latency = keys.find("latency");
    if (latency != nullptr && keys.find("distance") != nullptr)
      latency->fail("follows from 'distance'; keep one of the two");
    if (sites.count == 1) return;
    if (latency == nullptr) keys.require("distance");
    keys.require("bandwidth");
  });
}

KeyTable adapter_and_rack_keys(ClosShape& shape) {
  const auto require_servers = [&shape](const Value& given) {
    if (!shape.has_servers()) given.fail("needs servers; add 'npus-per-server' and 'scale-up', or remove it");
  };
  Format<std::uint32_t> adapters = as::divisor_of([&shape] { return shape.server_size; }, "NPUs of a server");
  adapters.read = [require_servers, read = adapters.read](const Value& given) {
    require_servers(given);
    return read(given);
  };
  return {
      Key("planes", shape.planes, as::count(1, max_planes), "1",
          "Copies of the leaves, spines and cores. Each has an equal part of every link's bandwidth"),
      Key("adapters-per-server", shape.adapters_per_server, adapters, Default::is("one in each NPU"),
          "Consecutive NPUs share an adapter, whose rate is `bandwidth`"),
      Key("pcie", pcie_keys(shape), Default::is("none"), "The [links](#pcie) from NPUs to their adapters")
          .in_own_section()
          .then([&shape](const Value& /*given*/) {
            if (!shape.has_adapters()) shape.adapters_per_server = shape.server_size;
          }),
      Key("rack", rack_keys(shape.rack), Default::is("none"), "A [scale-up domain](#rack) of several servers")
          .in_own_section()
          .then([&shape, require_servers](const Value& given) {
            require_servers(given);
            if (!shape.has_racks()) warn_of_keys_beside(given, "servers");
          }),
      Key("reduces", shape.fabric_reduces, as::flag(), "off",
          "The fabric's switches can reduce, as with SHARP, so the algorithm `auto` may use that")};
}

Key sites_key(SitesShape& sites) {
  return Key("sites", sites_keys(sites), Default::is("one"),
             "[Sites](#sites) joined by long links. The other sizes are of all sites together")
      .in_own_section()
      .then([&sites](const Value& given) {
        if (sites.count == 1) warn_of_keys_beside(given, "count");
      });
}

void fit_parts(ClosShape& shape, Keys& keys) {
  if (shape.has_sites()) {
    fit_sites(shape, Keys(keys.require("sites")).require("count"));
    size_gateway_links(shape);
    check_link_limit(shape, keys.require("sites"));
  } else {
    shape.sites = {};
  }
  if (!shape.has_adapters()) shape.pcie = {};
  if (shape.planes > 1) check_link_limit(shape, keys.require("planes"));
  if (!shape.has_racks()) return;
  fit_racks(shape, Keys(keys.require("rack")).require("servers"));
  const Value* switches = Keys(keys.require("scale-up")).find("switches");
  if (switches != nullptr && !shape.has_two_scale_up_tiers())
    switches->warn("has no effect, since the NPUs of a rack without an 'uplink' link straight to its trays");
}

}  // namespace orrery
