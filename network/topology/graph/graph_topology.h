#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "network/topology/graph/graph_tables.h"
#include "network/topology/graph/switch_distances.h"
#include "network/topology/port_lists.h"
#include "network/topology/topology.h"
#include "network/topology/topology_description.h"

namespace orrery {

/// The nodes and cables of an arbitrary graph. Hosts are numbered before switches. The first `npus`
/// hosts are the NPUs, and any others send nothing.
struct GraphShape final : TopologyDesign {
  std::string path;
  NpuId npus = 0;
  NodeId hosts = 0;
  std::uint32_t server_size = 1;
  /// In SimAI's files, this many switches come first and are within servers.
  NodeId nvswitches = 0;
  /// It has servers, and no one fabric of switches reaches all hosts.
  bool is_rail_only = false;
  std::vector<LinkSpec> kinds;
  /// See GraphTables. It is not serialised with the rest, but copied once to each host.
  SharedWords tables;

  KeyTable keys() override;
  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view routing) const override;
  void for_each_link(const LinkVisitor& visit) override;
};

TopologyType graph_type();
/// Describes the topology that an ns-3 configuration file names.
TopologyDescription describe_graph(GraphShape shape);

/// Reads a topology file of ASTRA-sim's ns-3 backend, or SimAI's dialect of it. All hosts become
/// NPUs.
GraphShape read_graph_file(const std::string& path);

/// An arbitrary graph, routed as in ASTRA-sim's ns-3 backend: ECMP over all paths with the fewest
/// hops, whatever their rate or delay. As in SimAI, an NVSwitch among the next hops excludes the others. A
/// node's ports are in the order of its cables in the file.
///
/// Hosts forward only in a rail-only graph, where switches alone do not join two NPUs. Traffic then goes
/// first to an NPU of the source's server that has a route, as with NCCL's PXN.
///
/// There is no all-pairs routing table. Hosts with the same neighbours share their routes, and hop
/// counts between switches are found as they are needed, in bounded memory.
class GraphTopology final : public Topology {
 public:
  /// `distance_bytes` bounds the hop counts that are remembered, and changes no route.
  explicit GraphTopology(const GraphShape& shape, std::size_t distance_bytes = 32 << 20);

  [[nodiscard]] std::uint32_t degree(NodeId node) const override;
  [[nodiscard]] Port port(NodeId node, std::uint32_t port) const override;
  /// Next hops come in descending order of the peer's id in the file, as in ns-3, so that the same
  /// hash picks the same path.
  [[nodiscard]] PortSet next_ports(NodeId node, const Route& route) const override;
  [[nodiscard]] bool forwards(NodeId node) const override { return node >= hosts_ || is_rail_only_; }
  [[nodiscard]] std::pair<NpuId, NpuId> senders_through(NpuId npu, std::uint32_t port) const override;
  [[nodiscard]] double longest_latency_ns() const override;
  [[nodiscard]] std::vector<LogicalDimension> logical_dimensions() const override;
  [[nodiscard]] std::uint32_t server_size() const override { return server_size_; }
  [[nodiscard]] std::vector<Role> roles() const override;
  [[nodiscard]] std::string describe() const override;

  [[nodiscard]] std::vector<LinkSpec> link_kinds() const override { return kinds_; }
  [[nodiscard]] std::uint32_t file_id(NodeId node) const override { return tables_.file_ids()[node]; }
  [[nodiscard]] std::uint32_t class_of(NpuId npu) const override { return tables_.class_of(npu); }

 private:
  using End = GraphTables::End;

  /// An entry in a direct-mapped cache of next hops, keyed by node and class of destination.
  struct Remembered {
    std::uint64_t key = UINT64_MAX;
    PortSet ports;
  };

  [[nodiscard]] std::span<const End> ends_of(NodeId node) const { return tables_.ends_of(node); }
  /// The next hops of the routes on which no host forwards.
  [[nodiscard]] PortSet direct_ports(NodeId node, NpuId destination) const;
  [[nodiscard]] PortSet ports_to_relay(NodeId node, const Route& route) const;
  [[nodiscard]] PortSet ports_towards(NodeId node, NpuId destination) const;

  NodeId hosts_;
  NodeId end_of_nvswitches_;
  std::uint32_t server_size_;
  bool is_rail_only_;
  std::vector<LinkSpec> kinds_;
  GraphTables tables_;
  /// It numbers the switches from 0.
  mutable SwitchDistances distances_;
  /// Scratch list of `ports_towards`.
  mutable std::vector<SwitchDistances::Candidate> candidates_;
  mutable std::vector<Remembered> recent_;
  mutable PortLists lists_;
};

}  // namespace orrery
