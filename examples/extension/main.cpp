// The orrery program, with one more backend and one more algorithm.
#include <orrery/orrery.h>

#include <memory>

#include "circuit_backend.h"
#include "recursive_doubling.h"

int main(int argc, char** argv) {
  const auto make_circuits = [](const orrery::BackendSite& site) {
    return std::make_unique<circuits::CircuitBackend>(site);
  };
  orrery::register_backend({.name = "circuit", .make = make_circuits, .saves_state = true});
  orrery::register_algorithm("recursiveDoubling", std::make_unique<circuits::RecursiveDoubling>(),
                             {orrery::CollectiveKind::all_reduce});
  return orrery::run_program(argc, argv);
}
