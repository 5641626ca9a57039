#include "network/backend_registry.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "network/analytical/analytical_backend.h"
#include "network/backend_models.h"
#include "network/congestion/congestion_backend.h"
#include "network/flit/flit_backend.h"
#include "network/flow/flow_backend.h"
#include "network/network_description.h"
#include "network/packet/packet_backend.h"
#include "support/text/text.h"

namespace orrery {
namespace {

std::vector<BackendType>& backend_types() {
  static std::vector<BackendType> types;
  return types;
}

Registry<BackendModel>& mutable_backend_models() {
  static Registry<BackendModel> models("backend", {
                                                      analytical_model(),
                                                      flow_model(),
                                                      congestion_model(),
                                                      packet_model(),
                                                      flit_model(),
                                                  });
  return models;
}

}  // namespace

BackendModel model_from(const BackendType& type) {
  const auto make = [type](const NetworkDescription& description, const Router& router, Engine& engine) {
    const Value given = backend_options_or_none(description);
    Keys options(given);
    const BackendSite site{engine, router, options, description.seed};
    const std::unique_ptr<BackendDesign> design = type.design ? type.design() : nullptr;
    if (design) design->keys().read(options);
    std::unique_ptr<NetworkBackend> backend = design ? design->build(site) : type.make(site);
    options.refuse_unused();
    return backend;
  };
  return {.name = type.name,
          .make = make,
          .has_queues = type.has_queues,
          .saves_state = type.saves_state,
          .has_options = true,
          .design = type.design};
}

const Registry<BackendModel>& backend_models() { return mutable_backend_models(); }

const BackendModel& model_of(const NetworkDescription& description) {
  if (const BackendModel* model = backend_models().find(description.backend)) return *model;
  throw InputError({"--backend"}, fmt::format("{} is unknown; give one of {}", in_quotes(description.backend),
                                              fmt::join(backend_models().names(), ", ")));
}

std::unique_ptr<NetworkBackend> make_backend(const NetworkDescription& description, const Router& router,
                                             Engine& engine) {
  const BackendModel& model = model_of(description);
  const std::string objection = model.objection ? model.objection(description, router.topology()) : "";
  if (!objection.empty()) throw InputError({"--backend"}, objection);
  return model.make(description, router, engine);
}

void register_backend(BackendType type) {
  if (!type.make == !type.design)
    throw std::invalid_argument(in_quotes(type.name) + " needs either `make` or `design`");
  // A backend's options are given under its name, so the name must not clash with another key of a
  // scenario's network or of ASTRA-sim's network file.
  std::vector<std::string> reserved = NetworkDescription().keys().names();
  reserved.insert(reserved.end(), {"npus_count", "bandwidth", "latency"});
  mutable_backend_models().add(model_from(type), reserved);
  backend_types().push_back(std::move(type));
}

const std::vector<BackendType>& registered_backends() { return backend_types(); }

const BackendType* find_registered_backend(const std::string& name) {
  const auto found = std::ranges::find(backend_types(), name, &BackendType::name);
  return found != backend_types().end() ? &*found : nullptr;
}

std::vector<Value> read_backend_options(Keys& keys) {
  std::vector<Value> options;
  for (const BackendModel& model : backend_models().all()) {
    if (const Value* given = model.has_options ? keys.find(model.name) : nullptr) options.push_back(*given);
  }
  return options;
}

}  // namespace orrery
