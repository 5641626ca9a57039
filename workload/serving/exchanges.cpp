#include "workload/serving/exchanges.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace orrery::serving {
namespace {

std::uint32_t members_inside(std::uint32_t size, std::uint32_t domain) {
  return size <= domain ? size : std::gcd(size, domain);
}

// The network is simulated at its own rate. What the library loses of that is added afterwards, so that the
// links carry just the collective's bytes.
void price(Exchange& exchange, const Setup& setup, const Software& software) {
  const bool reduces = exchange.team == Team::tensor;
  const double inside = exchange.inside;
  const double domains = exchange.size / inside;
  const double up = (reduces ? 2 * (1 - 1 / inside) : (inside - 1) / exchange.size) / setup.links.scale_up;
  const double out = (reduces ? 2 / inside : 1) * (1 - 1 / domains) / setup.links.scale_out;
  exchange.wire_ns_per_byte = std::max(up, out);
  if (setup.charges_collectives)
    exchange.extra_ns_per_byte =
        std::max(up / software.scale_up, out / software.scale_out) - std::max(up, out);
  if (reduces && setup.merges_collectives) exchange.surplus_ns_per_byte = std::min(up, out);
  const auto doublings = static_cast<double>(std::bit_width(exchange.size - 1));
  // A dispatch in two stages is one kernel.
  const double of_dispatch = exchange.team == Team::experts ? software.all_to_all_ns : 0;
  exchange.extra_ns = (reduces ? software.all_reduce_ns * doublings : of_dispatch) +
                      (domains > 1 ? software.scale_out_ns : 0);
}

// A GPU's tokens come back to it in the combine. The combine is simulated as a second dispatch, which has the
// same bytes between the same GPUs, in the other direction.
void add_dispatches(const Setup& setup, const Pool& pool, std::uint32_t layers, std::vector<Exchange>& all) {
  const Architecture& model = setup.model;
  const std::uint32_t width = pool.stage_width();
  const std::uint32_t inside = members_inside(width, setup.links.domain);
  // The mean of a dispatch, in the weights' precision, and a combine in BF16.
  const double copy_bytes = model.hidden * (bytes_of(setup.precision) + 2) / 2 / pool.tensor;
  if (!setup.deduplicates_tokens) {
    const double copies = std::min(model.top_k * pool.expert_tensor(), pool.expert > 1 ? UINT32_MAX : width);
    return all.push_back({Team::experts, width, 1, inside, 2 * layers, copies * copy_bytes});
  }
  const std::uint32_t domains = width / inside;
  const std::uint32_t bins = std::min(domains, pool.expert);
  all.push_back({Team::experts_across_domains, domains, inside, 1, 2 * layers,
                 model.bins_hit(bins) * domains / bins * copy_bytes});
  // A GPU also passes on what its rail has brought from the other domains.
  const double bytes = model.bins_hit(pool.expert) * pool.expert_tensor() * copy_bytes;
  all.push_back({Team::experts, inside, 1, inside, 2 * layers, bytes / domains,
                 bytes * (domains - 1) / domains / pool.groups});
}

}  // namespace

std::vector<Exchange> exchanges_of_stage(const Setup& setup, const Software& software, const Pool& pool,
                                         std::uint32_t stage) {
  const Architecture& model = setup.model;
  const LayerCounts layers = pool.layers_of(stage, model);
  // In a single attention group every GPU has all tokens, and an all-reduce sums the experts' outputs.
  const std::uint32_t dispatching = pool.groups > 1 ? layers.with_experts : 0;
  std::vector<Exchange> all = {{Team::tensor, pool.tensor, 1, members_inside(pool.tensor, setup.links.domain),
                                2 * layers.all - dispatching, 2.0 * model.hidden}};
  if (dispatching > 0) add_dispatches(setup, pool, dispatching, all);
  std::erase_if(all, [](const Exchange& exchange) { return exchange.size == 1; });
  for (Exchange& exchange : all) price(exchange, setup, software);
  return all;
}

}  // namespace orrery::serving
