#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "network/backend_registry.h"
#include "network/cost/cost_model.h"
#include "network/network_backend.h"
#include "network/network_description.h"
#include "network/routing/router.h"
#include "support/registry.h"

namespace orrery {

/// Describes one backend to the rest of the program: how to build it, and what it supports. A built-in
/// backend has a function that returns its model, listed in backend_registry.cpp.
struct BackendModel {
  std::string name;
  std::function<std::unique_ptr<NetworkBackend>(const NetworkDescription&, const Router&, Engine&)> make;
  /// The backend-specific keys of the network, such as `segment`, that this backend reads.
  std::vector<std::string_view> keys = {};
  /// See BackendType.
  bool has_queues = true;
  bool saves_state = true;
  /// Returns why the backend cannot simulate a network, and how to fix that; empty if it can.
  std::function<std::string(const NetworkDescription&, const Topology&)> objection = {};
  /// The bytes on the wire for a message of the given size. Unset if the backend adds no overhead.
  std::function<double(const NetworkDescription&, double)> wire_bytes = {};
  /// Whether an NPU's messages go one after another, rather than taking turns on its link.
  std::function<bool(const NetworkDescription&)> sends_in_sequence = {};
  /// Whether the network may have a map of options under this backend's name, and what declares their keys,
  /// if anything does.
  bool has_options = false;
  std::function<std::unique_ptr<BackendDesign>()> design = {};
  /// For a backend that reads a scenario's `packet` map but cannot honour all of it.
  std::function<void(const NetworkDescription&, const Value& packet)> warn_of_packet_keys = {};
  /// What it costs to run on a network, for estimates. If this is unset or returns nothing, the cost is
  /// unknown.
  std::function<std::optional<CostModel>(const NetworkDescription&, const Topology&)> cost = {};

  [[nodiscard]] bool reads(std::string_view key) const { return std::ranges::count(keys, key) > 0; }
};

/// The model of a backend whose keys are all its own.
BackendModel model_from(const BackendType& type);

const Registry<BackendModel>& backend_models();
/// The model of the backend that `description` names. Throws InputError if the name is unknown.
const BackendModel& model_of(const NetworkDescription& description);

/// `description` and `router` must outlive the backend.
std::unique_ptr<NetworkBackend> make_backend(const NetworkDescription& description, const Router& router,
                                             Engine& engine);

}  // namespace orrery
