#include "simulation/checkpoints/old_formats.h"

#include <boost/serialization/version.hpp>

#include "simulation/checkpoints/old_network.h"
#include "support/packing.h"

namespace orrery {

struct OldCheckpointHeader : CheckpointHeader {
  /// Boost's class `version` is the checkpoint format minus 1.
  void serialize(auto& archive, unsigned version) {
    archive_fields(archive, inputs.scenario, inputs.workload, inputs.system, inputs.network,
                   inputs.logical_topology, inputs.network_topology, inputs.groups, inputs.remote_memory,
                   inputs.same_trace, inputs.backend, inputs.queues_per_dimension, inputs.rendezvous,
                   inputs.injection_scale, inputs.compute_scale, inputs.communication_scale, directory,
                   output, input_checksums, time, serial, admits_in_fixed_order);
    bool has_seed = inputs.seed.has_value();
    std::uint64_t seed = inputs.seed.value_or(0);
    archive_fields(archive, has_seed, seed);
    if (has_seed) inputs.seed = seed;
    if (version == 0) allows_for_faster_links = false;
    if (version > 0) archive_fields(archive, inputs.settings, inputs.traced_npus, allows_for_faster_links);
    if (version > 1) archive_fields(archive, format, first_format);
    if (version <= 1) format = first_format = static_cast<int>(version) + 1;
  }
};

}  // namespace orrery

BOOST_CLASS_VERSION(orrery::OldCheckpointHeader, 2)

namespace orrery {
namespace {

struct StoredRecord {
  enum class Kind : std::uint8_t { node, event, sums, records };

  Kind kind = Kind::node;
  std::uint32_t owner = 0;
  std::string bytes;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, kind, owner, bytes); }
};

void convert_aggregations(OldRecord& old) {
  const auto outlet = [&] {
    old.u32({"port", "sent"});
    old.u64({"bytes"});
    old.u8({"is_busy"});
    old.skip(7);
  };
  const std::size_t count = old.list("aggregation_keys", [&] {
    old.u64({"first"});
    old.u32({"second"});
  });
  old.list("aggregations", count, [&] {
    old.u32({"pieces", "children", "combined"});
    old.numbers<std::uint32_t>("given");
    old.u32({"returned", "offered", "on_done"});
    old.group("up", outlet);
    old.list("down", outlet);
  });
}

void convert_flows(OldRecord& old) {
  old.list("flows", [&] {
    old.u32({"destination"});
    old.skip(4);
    old.u64({"tag", "bytes", "start", "end"});
  });
}

void convert_times(OldRecord& old) {
  std::uint64_t counted_until = 0;
  old.group("clock", [&] {
    counted_until = old.u64({"counted_until"});
    old.u64({"cpu", "compute", "communication", "overlap", "idle"});
    old.numbers<std::uint32_t, 3>("under_way");
    old.skip(4);
  });
  if (old.in.format() >= 3) old.u64({"bubble", "barrier", "waiting_since"});
  if (old.in.format() < 3) old.out.field("waiting_since", counted_until);
}

void convert_trace_runner(OldRecord& old) {
  old.u64({"digest"});
  convert_times(old);
  old.numbers<std::uint32_t>("states");
  old.list("spans", [&] { old.u64({"first", "second"}); });
  old.u32({"nodes_done"});
  old.list("lanes", 4, [&] {
    old.u32({"free_slots"});
    old.numbers<std::uint32_t>("ready");
  });
}

void convert_script_runner(OldRecord& old) {
  convert_times(old);
  old.u32({"step"});
  old.list("lanes", 2, [&] { old.u32({"position", "outstanding"}); });
  if (!old.flag()) return;
  old.group("records", [&] {
    convert_flows(old);
    old.list("timeline", [&] {
      old.u32({"label"});
      old.u8({"activity"});
      old.skip(3);
      old.u64({"start", "end"});
    });
    old.numbers<std::uint32_t, 2>("open_entry");
  });
}

void convert_stream(OldRecord& old) {
  old.u64({"tag", "data"});
  old.numbers<std::uint32_t, 4>("state");
  old.u32({"index", "collective"});
  old.u64({"urgency", "turn"});
  old.u32({"chunk", "queue", "peer_count", "first_peer", "peer_stride"});
  old.group("phases", [&] {
    for (bool is_last = false; !is_last;) {
      old.group(StateArchive::element_name, [&] {
        old.out.pass("algorithm", old.in.pass(std::string()));
        old.u32({"queue", "members", "stride", "window", "root"});
        is_last = old.u8({"kind", "backward", "alternate", "in_subgroup", "is_skipped", "is_last"}) != 0;
        old.u8({"has_costs"});
        old.u64({"step_cost"});
        old.f64({"wire_factor"});
      });
    }
  });
}

void convert_bus(OldRecord& old) {
  const auto line = [&](const char* name) { old.group(name, [&] { old.u32({"first", "last"}); }); };
  old.pool("transfers", [&] {
    old.u64({"bytes"});
    old.u32({"on_ready", "itinerary"});
    old.u8({"reduces"});
    old.skip(7);
  });
  old.list("ends", 4, [&] {
    line("outgoing");
    line("incoming");
    old.u64({"last_active"});
    old.u8({"mode", "previous_mode"});
    old.skip(2);
    old.u32({"sends_in_a_row"});
  });
  line("reductions");
}

void convert_sys(OldRecord& old) {
  old.u32({"collectives_issued"});
  old.list("queues", [&] { old.u32({"first", "last", "running", "booked", "admitted"}); });
  old.list("histories", [&] {
    old.u32({"communicator", "collectives", "streams"});
    old.numbers<std::uint8_t>("turns");
  });
  old.pool("collectives", [&] {
    old.u64({"started"});
    old.u32({"ticket", "number", "taking_part", "parts", "parts_left"});
    old.numbers<std::uint32_t>("counters");
    old.u64({"fixed_cost"});
  });
  old.pool("streams", [&] { convert_stream(old); });
  if (!old.flag()) return;
  old.pool("held_sends", [&] {
    old.message("message");
    old.u32({"on_arrival"});
    old.skip(4);
  });
  old.pool("packed_tokens", [&] {
    old.u64({"bytes"});
    old.u8({"reduces", "is_own", "is_forwarded"});
    old.skip(5);
    old.u32({"stream"});
    old.skip(4);
  });
  old.pool("open_steps", [&] {
    old.u32({"collective", "step"});
    old.skip(4);
  });
  old.group("bus", [&] { convert_bus(old); });
}

void convert_node(OldRecord& old, Model& model, NodeId node) {
  const Configuration& configuration = model.configuration();
  const bool is_npu = !model.topology().is_switch(node);
  old.group("network", [&] { convert_network_node(old, model, node); });
  if (is_npu && configuration.system.remote_memory.npus_per_server > 0) old.u64({"memory_free_at"});
  if (configuration.system.may_use_switches()) convert_aggregations(old);
  if (!is_npu) return;
  if (old.in.format() >= 3 && old.flag()) {
    old.group("send_times", [&] {
      old.list("notices", [&] {
        old.group("first", [&] { old.u32({"first", "second"}); });
        old.u64({"second"});
      });
    });
  }
  if (configuration.mice.exist()) {
    old.group("mice", [&] {
      convert_flows(old);
      old.u8({"has_stopped"});
      if (node == 0) old.u32({"busy_npus"});
    });
  }
  if (model.program(node) == nullptr) return;
  const bool is_script = model.jobs()[model.job_of(node)]->phase_spans() != nullptr;
  old.group("program", [&] { is_script ? convert_script_runner(old) : convert_trace_runner(old); });
  old.group("sys", [&] { convert_sys(old); });
}

/// Formats 1 to 3 identify an event's handler by its position in this order.
std::vector<std::string> handlers_in_old_order(const Model& model) {
  const Configuration& configuration = model.configuration();
  std::vector<std::string> names = {"network"};
  std::ranges::copy_if(model.engine().handler_names(), std::back_inserter(names),
                       [](const std::string& name) { return name.starts_with('#'); });
  if (configuration.network.backend == "packet") names.insert(names.end(), {"fabric", "retransmission"});
  if (configuration.network.backend == "flit" || configuration.network.flit.serves_scale_up)
    names.emplace_back("flits");
  names.emplace_back("remote memory");
  if (configuration.system.may_use_switches()) names.emplace_back("aggregators");
  if (configuration.mice.exist()) names.emplace_back("mice");
  names.emplace_back("send times");
  return names;
}

void convert_payload(OldRecord& old, const std::string& bytes, std::string_view handler, std::uint8_t code) {
  const auto payload = [&](const OldRecord::Copy& copy) { old.group("payload", copy); };
  if (handler == "remote memory" && code == 1) {
    old.u32({"payload"});
  } else if (handler == "remote memory") {
    payload([&] {
      old.u64({"bytes"});
      old.u32({"on_done"});
    });
  } else if (handler == "aggregators") {
    payload([&] {
      old.u32({"group", "port", "children", "pieces"});
      old.u64({"bytes"});
    });
  } else if (handler == "send times") {
    payload([&] {
      old.u64({"sent"});
      old.u32({"tag"});
    });
  } else if (handler != "mice") {
    old.out.pass("payload", bytes);
  }
}

void convert_event(OldRecord& old, const Model& model, const std::vector<std::string>& handlers) {
  old.u64({"time", "tag"});
  const auto serial_and_kind = old.in.pass<std::uint64_t>(0);
  old.out.pass("serial", serial_and_kind >> 16);
  const std::string handler = old.out.pass("handler", handlers.at(serial_and_kind >> 8 & 0xff));
  const auto code = old.out.pass("code", static_cast<std::uint8_t>(serial_and_kind));
  old.u32({"age", "source"});
  const auto data = old.in.pass(std::array<char, 28>());
  old.u32({"target"});
  const std::string bytes(data.begin(), data.end());
  OldRecord payload(bytes, old.in.format(), old.out);
  if (!convert_network_payload(payload, old, model, handler, code))
    convert_payload(payload, bytes, handler, code);
  // Any remaining bytes come from the `transfer_event` of an externally registered backend.
  while (old.in.unnamed_bytes_left() > 0) old.out.pass(old.in.pass('\0'));
}

void convert_sums(OldRecord& old, Model& model, Instant time) {
  old.group("network", [&] { convert_network_sums(old, model, time); });
  old.list("collective_totals", [&] {
    old.u64({"first"});
    old.group("second", [&] {
      old.u64({"operations", "calls"});
      for (const char* name : {"call_ps", "bus_bytes"})
        old.group(name, [&] { old.u64({"second", "first"}); });
    });
  });
}

void convert_records(OldRecord& old, Model& model) {
  convert_network_records(old, model);
  old.out.list("jobs", model.jobs().size(), [&](std::size_t job) {
    if (model.jobs()[job]->phase_spans() != nullptr) old.list("spans", [&] { old.u64({"first", "last"}); });
  });
}

}  // namespace

CheckpointHeader read_old_header(const std::string& block) { return unpack<OldCheckpointHeader>(block); }

RecordShares share_out_old_block(const std::string& block, const Model& model) {
  using enum StoredRecord::Kind;
  const Ranks& ranks = model.ranks();
  std::vector<std::vector<StoredRecord>> nodes(ranks.size());
  std::vector<std::vector<StoredRecord>> others(ranks.size());
  for (const StoredRecord& record : unpack<std::vector<StoredRecord>>(block)) {
    if (record.kind == node) nodes[rank_for_node(model, record.owner)].push_back(record);
    if (record.kind == event) others[rank_for_node(model, record.owner)].push_back(record);
    if (record.kind == sums) others[rank_for_sums_of(ranks, record.owner)].push_back(record);
    if (record.kind != records) continue;
    for (std::vector<StoredRecord>& share : others) share.push_back(record);
  }
  RecordShares shares(ranks.size());
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (!nodes[rank].empty()) shares.nodes[rank] = pack(nodes[rank]);
    if (!others[rank].empty()) shares.others[rank] = pack(others[rank]);
  }
  return shares;
}

std::string convert_old_block(const std::string& block, const CheckpointHeader& header, Model& model) {
  using enum StoredRecord::Kind;
  const std::vector<std::string> handlers = handlers_in_old_order(model);
  StateArchive named;
  for (const StoredRecord& record : unpack<std::vector<StoredRecord>>(block)) {
    OldRecord old(record.bytes, header.format, named);
    const auto convert = [&](const char* kind, const OldRecord::Copy& copy) {
      old.group(kind, [&] {
        named.pass("owner", record.owner);
        copy();
      });
    };
    if (record.kind == node) convert("node", [&] { convert_node(old, model, record.owner); });
    if (record.kind == event) convert("event", [&] { convert_event(old, model, handlers); });
    if (record.kind == sums) convert("sums", [&] { convert_sums(old, model, header.time); });
    if (record.kind == records) convert("records", [&] { convert_records(old, model); });
  }
  return named.take_bytes();
}

}  // namespace orrery
