#include "simulation/inputs/key_catalogue.h"

#include "network/bill/bill_config.h"
#include "network/network_description.h"
#include "network/topology/clos/clos_part_keys.h"
#include "simulation/inputs/astra_sim/network_file.h"
#include "simulation/inputs/custom_algorithms/algorithm_files.h"
#include "simulation/inputs/machines/machine.h"
#include "simulation/inputs/scenario/scenario.h"
#include "workload/gpus/gpu.h"
#include "workload/job_description.h"
#include "workload/jobs_reader.h"
#include "workload/mice/mice.h"
#include "workload/models/model_keys.h"
#include "workload/serving/requests.h"
#include "workload/serving/software.h"
#include "workload/training/software_file.h"

namespace orrery {

std::vector<KeySection> key_catalogue() {
  std::vector<KeySection> sections = {{"scenario", scenario_help()},
                                      {"machine", machine_help()},
                                      {"bill", BillConfig().keys().help()},
                                      {"network", NetworkDescription().keys().help()}};
  for (const TopologyType& type : topology_types().all())
    sections.push_back({"topology." + type.name, type.make()->keys().help()});
  ClosShape clos;
  sections.push_back({"pcie", pcie_keys(clos).help()});
  sections.push_back({"rack", rack_keys(clos.rack).help()});
  sections.push_back({"sites", sites_keys(clos.sites).help()});
  sections.push_back({"faults", fault_help()});

  PacketConfig packet;
  sections.push_back({"packet", packet.keys().help()});
  sections.push_back({"packet.control", packet.control.keys(packet.controller).help()});
  sections.push_back({"flow", FlowConfig().keys().help()});
  sections.push_back({"flit", FlitConfig().keys().help()});

  sections.push_back({"job", job_help()});
  for (const JobKind& kind : job_kinds().all())
    sections.push_back({"job." + kind.name, kind.make()->keys({}).help()});
  sections.push_back({"model", model_format().parts});
  sections.push_back({"gpu", gpu_format().parts});
  sections.push_back({"software", software_format({}).parts});
  sections.push_back({"requests", serving::RequestLoad().keys(1).help()});
  sections.push_back({"serving-software", serving::software_format({}).parts});
  sections.push_back({"mice", MiceDescription().keys().help()});

  SystemConfig system;
  Warnings unused;
  sections.push_back({"system", scenario_system_help()});
  sections.push_back({"system-file", system.keys().add(custom_algorithm_keys(system.custom, unused)).help()});
  sections.push_back({"protocol", Protocol().keys().help()});
  sections.push_back({"across-servers", NcclConstants().keys().help()});
  sections.push_back({"remote-memory", RemoteMemoryConfig().keys(0).help()});
  sections.push_back({"network-file", network_file_help()});
  return sections;
}

}  // namespace orrery
