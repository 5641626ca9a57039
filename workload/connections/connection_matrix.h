#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/time.h"
#include "support/fields.h"
#include "support/units.h"

namespace orrery {

/// A list of flows in htsim's `.cm` format. Each starts at a time, or when a trigger releases it. Hosts are
/// numbered within the job, and flows and triggers by their place in these lists.
struct ConnectionMatrix {
  static constexpr std::uint32_t none = UINT32_MAX;

  struct Connection {
    std::uint32_t source = 0;
    std::uint32_t destination = 0;
    Bytes bytes = 0;
    Duration start;
    /// The trigger that releases it, and those that it signals when its last ACK and its last byte arrive.
    std::uint32_t trigger = none;
    std::uint32_t when_sent = none;
    std::uint32_t when_received = none;
    std::uint32_t line = 0;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, source, destination, bytes, start, trigger, when_sent, when_received, line);
    }
  };

  struct Trigger {
    /// It releases all its flows at this signal, counted from 1. With 0 it releases the next one at each.
    std::uint32_t signals_needed = 0;
    /// In the order of the file.
    std::vector<std::uint32_t> flows;
    /// All its signals and flows are on one host.
    bool is_local = true;

    /// Visits the flows that signal number `count` releases, in the order in which they start.
    void for_each_released(std::uint32_t count, const auto& visit) const {
      if (signals_needed == 0 && count <= flows.size()) visit(flows[count - 1]);
      for (std::size_t i = count == signals_needed ? flows.size() : 0; i > 0; --i) visit(flows[i - 1]);
    }
    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, signals_needed, flows, is_local);
    }
  };

  /// An uplink that is down.
  struct Failure {
    /// As `Topology::roles` names it.
    std::string role;
    std::uint32_t number = 0;
    std::uint32_t uplink = 0;
    std::uint32_t line = 0;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, role, number, uplink, line);
    }
  };

  std::string path;
  std::vector<Connection> connections;
  std::vector<Trigger> triggers;
  std::vector<Failure> failures;
};

/// Throws InputError, also if the file has more hosts than `npus` or a flow could never start.
ConnectionMatrix read_connection_matrix(const std::string& path, std::uint32_t npus);

}  // namespace orrery
