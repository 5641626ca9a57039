#include "workload/training/block_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace orrery {
namespace {

constexpr std::uint32_t passes_phase = 0;
constexpr std::uint32_t gradients_phase = 1;
constexpr std::uint32_t optimizer_phase = 2;

Bytes whole_bytes(double bytes) { return static_cast<Bytes>(std::clamp(bytes + 0.5, 1.0, 0x1p62)); }

/// Where two passes run together, the experts of one compute while the other's tokens travel, and so does its
/// attention. A script has one pass at a time, so a layer's own attention stands in for the other's.
void lend_attention_to_experts(std::vector<WorkSegment>& segments) {
  const auto is_of_experts = [](const GroupExchange& exchange) {
    return exchange.serves == ParallelKind::expert;
  };
  const auto is_attention = [](const WorkSegment& segment) { return segment.label.starts_with("attention"); };
  for (auto experts = segments.begin(); experts != segments.end(); ++experts) {
    if (!experts->is_routed) continue;
    const bool is_backward = experts->label.ends_with("backward");
    const auto first = is_backward ? experts : segments.begin();
    const auto host = std::max_element(
        first, is_backward ? segments.end() : experts, [&](const auto& one, const auto& other) {
          return std::pair(is_attention(one), one.work.ns) < std::pair(is_attention(other), other.work.ns);
        });
    std::vector<GroupExchange>& lent = is_backward ? experts->after : experts->before;
    std::ranges::copy_if(lent, std::back_inserter(is_backward ? host->before : host->after), is_of_experts);
    std::erase_if(lent, is_of_experts);
  }
}

void keep_all_to_alls_exposed(std::vector<WorkSegment>& segments) {
  for (WorkSegment& segment : segments) {
    for (std::vector<GroupExchange>* exchanges : {&segment.before, &segment.after}) {
      for (GroupExchange& exchange : *exchanges)
        exchange.may_overlap = exchange.may_overlap && exchange.serves != ParallelKind::expert;
    }
  }
}

}  // namespace

BlockWriter::BlockWriter(const TrainingSetup& setup, const RankGroups& groups, StepPlan& plan)
    : setup_(setup), groups_(groups), plan_(plan) {
  Script& script = plan.script;
  script.has_queues_per_group = true;
  script.has_frequent_collectives = true;
  script.groups = {{"all", setup.layout.gpus(), 1}};
  script.phases = {"forward and backward", "gradients", "optimizer"};
  script.labels = {"sending"};
  script.stage_stride = groups.stages.stride;
  script.overlap_slowdown = setup.software.overlap_slowdown;
  script.routing = {setup.layout.expert, groups.expert_stride, setup.expert_imbalance};
}

std::uint32_t BlockWriter::label_of(const std::string& text) {
  std::vector<std::string>& labels = plan_.script.labels;
  const auto number = static_cast<std::uint32_t>(std::ranges::find(labels, text) - labels.begin());
  if (number == labels.size()) labels.push_back(text);
  return number;
}

std::uint32_t BlockWriter::begin_block() {
  plan_.blocks.emplace_back();
  return static_cast<std::uint32_t>(plan_.blocks.size() - 1);
}

void BlockWriter::pause(double ns, ParallelKind serves) {
  if (ns > 0) add({.action = Instruction::Action::pause, .time = Duration::nearest_ps(ns), .serves = serves});
}

// The network is simulated at its own rate. What the library loses of that is added afterwards, so that the
// links carry just the collective's bytes.
BlockWriter::Priced BlockWriter::priced_part(const GroupExchange& exchange, const GroupShape& part,
                                             double bytes) {
  const Software& software = setup_.software;
  const double inside = members_in_domain(part, setup_.links.domain);
  const double domains = part.size / inside;
  const double moved = exchange.kind == CollectiveKind::all_reduce ? 2 * bytes : bytes;
  const double up_ns = moved * (1 - 1 / inside) / setup_.links.scale_up;
  const double out_ns = moved * (1 - 1 / domains) /
                        (exchange.kind == CollectiveKind::all_to_all ? 1 : inside) / setup_.links.scale_out;
  const double ns =
      std::max(up_ns / software.scale_up, out_ns / software.scale_out) +
      software.collective_ns * exchange.calls * static_cast<double>(std::bit_width(part.size - 1));

  std::vector<GroupShape>& known = plan_.script.groups;
  const auto group =
      static_cast<std::uint32_t>(std::ranges::find(known, part.name, &GroupShape::name) - known.begin());
  if (group == known.size()) known.push_back(part);
  return {{.action = Instruction::Action::collective,
           .kind = exchange.kind,
           .subject = group,
           .bytes = whole_bytes(gathers(exchange.kind) ? bytes / part.size : bytes),
           .overhead = Duration::nearest_ps(setup_.charges_collectives ? ns - std::max(up_ns, out_ns) : 0),
           .routing_draw = exchange.is_routed && exchange.serves == ParallelKind::expert ? routing_draw_ : 0,
           .serves = exchange.serves},
          ns,
          exchange.may_overlap ? software.overlap(exchange.serves) : 0};
}

std::vector<BlockWriter::Priced> BlockWriter::priced(const std::vector<GroupExchange>& exchanges,
                                                     const std::string& cargo) {
  std::vector<Priced> all;
  for (const GroupExchange& exchange : exchanges) {
    const std::string_view serves = parallel_kind_names.at(static_cast<std::size_t>(exchange.serves));
    const std::uint32_t label =
        label_of(fmt::format("{} {}", cargo.empty() ? serves : cargo, name_of(exchange.kind)));
    const bool divides = exchange.kind == CollectiveKind::reduce_scatter || gathers(exchange.kind);
    const std::ptrdiff_t first = std::ssize(all);
    double bytes = exchange.bytes;
    for (const GroupShape& part : *exchange.group) {
      all.emplace_back(priced_part(exchange, part, bytes)).instruction.label = label;
      if (divides) bytes /= part.size;
    }
    if (gathers(exchange.kind)) std::reverse(all.begin() + first, all.end());
  }
  return all;
}

// The host issues operators ahead of the GPU, so a pass takes the longer of their two times. The corner is
// rounded, since some of its operators are bound by the one and some by the other.
double BlockWriter::launch_stretch(const std::vector<WorkSegment>& segments) {
  double compute_ns = 0;
  double exposed_ns = 0;
  double launches = 0;
  for (const WorkSegment& segment : segments) {
    compute_ns += segment.work.ns;
    launches += segment.work.launches;
    for (const std::vector<GroupExchange>* exchanges : {&segment.before, &segment.after}) {
      for (const Priced& collective : priced(*exchanges))
        exposed_ns += collective.ns * (1 - collective.overlap);
      for (const GroupExchange& exchange : *exchanges) launches += exchange.calls;
    }
  }
  const double gpu_ns = compute_ns + exposed_ns;
  const double host_ns = launches * setup_.software.launch_ns;
  const double ns = std::sqrt(gpu_ns * gpu_ns + host_ns * host_ns);
  return compute_ns > 0 ? (ns - exposed_ns) / compute_ns : 1;
}

// Collectives that overlap share the compute in proportion to their times. Each part begins once the share of
// its collective that cannot be hidden is over.
void BlockWriter::write_segment(const WorkSegment& segment, double stretch) {
  std::vector<Priced> collectives = priced(segment.before);
  const std::size_t leading = collectives.size();
  std::ranges::move(priced(segment.after), std::back_inserter(collectives));
  double overlapping_ns = 0;
  for (const Priced& collective : collectives) overlapping_ns += collective.overlap > 0 ? collective.ns : 0;

  const auto compute = [&](double share) {
    if (segment.work.ns == 0) return;
    add({.action = Instruction::Action::compute,
         .label = label_of(segment.label),
         .time = Duration::nearest_ps(segment.work.ns * stretch * share),
         .jitter = setup_.jitter,
         .routing_draw = segment.is_routed ? routing_draw_ : 0});
  };
  for (std::size_t i = 0; i <= collectives.size(); ++i) {
    if (i == leading && overlapping_ns == 0) compute(1);
    if (i == collectives.size()) break;
    auto& [instruction, ns, overlap] = collectives[i];
    instruction.is_background = instruction.is_detached = overlap > 0;
    add(instruction);
    if (overlap == 0) continue;
    pause(ns * (1 - overlap), instruction.serves);
    compute(ns / overlapping_ns);
    add({.action = Instruction::Action::await, .serves = instruction.serves});
  }
}

std::uint32_t BlockWriter::pass(std::vector<WorkSegment> segments, bool is_paired,
                                std::uint32_t routing_draw) {
  const bool overlaps_experts = is_paired && setup_.software.expert_overlap > 0 && setup_.layout.expert > 1;
  overlaps_experts ? lend_attention_to_experts(segments) : keep_all_to_alls_exposed(segments);
  routing_draw_ = routing_draw;
  const double stretch = launch_stretch(segments);
  const std::uint32_t block = begin_block();
  for (const WorkSegment& segment : segments) write_segment(segment, stretch);
  return block;
}

std::uint32_t BlockWriter::in_background(const std::vector<GroupExchange>& exchanges,
                                         const std::string& cargo, bool is_of_gradients) {
  const std::uint32_t block = begin_block();
  for (Priced& collective : priced(exchanges, cargo)) {
    collective.instruction.is_background = true;
    collective.instruction.phase = is_of_gradients ? gradients_phase : passes_phase;
    add(collective.instruction);
  }
  return block;
}

std::uint32_t BlockWriter::join() {
  const std::uint32_t block = begin_block();
  add({.action = Instruction::Action::join, .serves = ParallelKind::data});
  return block;
}

Instruction BlockWriter::message(Instruction::Action action, std::uint32_t stage, std::uint32_t peer,
                                 std::uint32_t tag, double bytes, const std::string& cargo) {
  const auto stride = static_cast<std::int32_t>(groups_.stages.stride);
  return {.action = action,
          .label = label_of(cargo),
          .subject = tag,
          .offset = (static_cast<std::int32_t>(peer) - static_cast<std::int32_t>(stage)) * stride,
          .bytes = whole_bytes(bytes),
          .serves = ParallelKind::pipeline};
}

// Without overlap the sender waits until its message has left.
std::uint32_t BlockWriter::send(std::uint32_t stage, std::uint32_t peer, std::uint32_t tag, double bytes,
                                const std::string& cargo) {
  const std::uint32_t block = begin_block();
  add(message(Instruction::Action::send, stage, peer, tag, bytes, cargo));
  const Software& software = setup_.software;
  const NominalLinks& links = setup_.links;
  const bool is_near =
      groups_.stages.npu_at(stage, 0) / links.domain == groups_.stages.npu_at(peer, 0) / links.domain;
  const double rate = is_near ? links.scale_up * software.scale_up : links.scale_out * software.scale_out;
  pause((software.collective_ns + bytes / rate) * (1 - software.pipeline_overlap), ParallelKind::pipeline);
  return block;
}

std::uint32_t BlockWriter::receive(std::uint32_t stage, std::uint32_t peer, std::uint32_t tag, double bytes,
                                   const std::string& cargo) {
  const std::uint32_t block = begin_block();
  add(message(Instruction::Action::receive, stage, peer, tag, bytes, cargo));
  return block;
}

std::uint32_t BlockWriter::optimizer(double ns) {
  const std::uint32_t block = begin_block();
  add({.action = Instruction::Action::compute,
       .phase = optimizer_phase,
       .label = label_of("optimizer"),
       .time = Duration::nearest_ps(ns + setup_.software.step_ns),
       .jitter = setup_.jitter});
  add({.action = Instruction::Action::barrier, .phase = optimizer_phase});
  return block;
}

}  // namespace orrery
