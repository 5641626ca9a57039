#include "cli/options/subcommands.h"

namespace orrery {

std::vector<Subcommand> subcommands() {
  std::vector<Subcommand> all = {
      {"run", "Simulate, print a summary and write the results", declare_run},
      {"resume", "Go on from a checkpoint, on any number of ranks", declare_resume},
      {"check", "Validate the inputs and show the partition; simulate nothing", declare_check},
      {"plan", "Search for the best layout of a model on a machine", declare_plan},
      {"calibrate", "Fit a hardware profile to measured collectives, or a software profile to runs",
       declare_calibrate},
      {"predict", "Simulate each training or serving run in a table", declare_predict},
  };
  for (const std::vector<Subcommand>& more : {study_subcommands(), reference_subcommands()})
    all.insert(all.end(), more.begin(), more.end());
  return all;
}

}  // namespace orrery
