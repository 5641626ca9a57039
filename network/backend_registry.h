#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "network/network_backend.h"
#include "network/routing/router.h"
#include "support/text/key_table.h"
#include "support/text/keys.h"

// The interface by which a program adds its own backends to the built-in ones.
namespace orrery {

/// The arguments from which each rank builds a backend. The engine and the router outlive the
/// backend.
struct BackendSite {
  Engine& engine;
  const Router& router;
  /// The map that the network description has under the backend's name. A key that the backend does
  /// not read is an input error.
  Keys& options;
  std::uint64_t seed;
};

/// Holds a backend's own options. Each rank reads them from the input, and then builds the backend.
class BackendDesign {
 public:
  virtual ~BackendDesign() = default;

  /// The keys of the map that the network has under the backend's name, bound to this object's members.
  virtual KeyTable keys() = 0;
  /// The backend outlives this object.
  [[nodiscard]] virtual std::unique_ptr<NetworkBackend> build(const BackendSite& site) const = 0;
};

/// The name, factory and capabilities of a backend that a program registers.
struct BackendType {
  /// The name by which `--backend`, or a scenario's `backend`, selects it.
  std::string name;
  /// Give either this or `design`.
  std::function<std::unique_ptr<NetworkBackend>(const BackendSite&)> make = {};
  /// Set if `NetworkBackend::transfer_own` saves all of the backend's state. Otherwise
  /// `--checkpoint` is refused.
  bool saves_state = false;
  /// Set if messages contend for links, and the backend reports link loads through LinkReport.
  /// Every run is then checked against the physical laws for links (docs/laws.md), and a breach is
  /// an internal error.
  bool has_queues = false;
  /// For a backend that declares its keys, so that `orrery keys` lists them and the results record their
  /// defaults.
  std::function<std::unique_ptr<BackendDesign>()> design = {};
};

/// Call this on every rank, before `run_program`. Throws std::invalid_argument if the name is taken
/// or is not a plain word.
void register_backend(BackendType type);

const std::vector<BackendType>& registered_backends();
/// Returns null if `name` is a built-in backend or is unknown.
const BackendType* find_registered_backend(const std::string& name);

/// The entries of a network's `keys` that are named after backends with options of their own.
std::vector<Value> read_backend_options(Keys& keys);

}  // namespace orrery
