// The orrery program, with one more backend, algorithm, topology, transport and kind of job.
#include <orrery/orrery.h>

#include <memory>

#include "circuit_backend.h"
#include "fixed_window.h"
#include "halo.h"
#include "hypercube.h"
#include "recursive_doubling.h"

int main(int argc, char** argv) {
  orrery::register_backend(
      {.name = "circuit", .saves_state = true, .design = std::make_unique<circuits::CircuitDesign>});
  orrery::register_algorithm("recursiveDoubling", std::make_unique<circuits::RecursiveDoubling>(),
                             {orrery::CollectiveKind::all_reduce});
  orrery::register_topology({"hypercube", std::make_unique<circuits::HypercubeDesign>});
  orrery::register_transport(
      {.name = "fixed-window", .make = std::make_unique<circuits::FixedWindowDesign>, .uses_pfc = true});
  orrery::register_job_kind({"halo", std::make_unique<circuits::Halo>});
  return orrery::run_program(argc, argv);
}
