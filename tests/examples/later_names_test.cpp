// A program keeps any name that it could take before Orrery did.
#include <cstdlib>

#include "network/packet/packet_config.h"
#include "network/packet/transports/built_in_transports.h"
#include "network/topology/clos/clos_keys.h"
#include "network/topology/topology_description.h"
#include "support/text/value.h"
#include "tests/helpers/study.h"
#include "workload/jobs/job_kinds.h"
#include "workload/jobs_reader.h"

namespace orrery::test {
namespace {

class MeshWork final : public JobWork {
 public:
  KeyTable keys(const JobOutline& /*job*/) override {
    return {Key("weave", size_, as::count(1, 9), Default::required(), ""),
            Key("connections", size_, as::count(1, 9), "1", "")};
  }
  [[nodiscard]] WorkTraits traits() const override { return {}; }
  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& /*description*/,
                                              const JobSite& /*site*/) const override {
    return nullptr;
  }

 private:
  std::uint32_t size_ = 0;
};

}  // namespace

TEST(ProgramWithItsOwnNames, KeepsThem) {
  const auto register_own = [] {
    for (const char* name : {"training", "connections", "serving"})
      register_job_kind({name, phases_kind().make});
    register_transport({"uet", tcp_type().make});
    register_topology({"htsim", leaf_spine_type().make});
    const bool are_own = job_kinds().at("training").make()->keys({}).names()[0] == "phases" &&
                         job_kinds().at("connections").make()->keys({}).names()[0] == "phases" &&
                         job_kinds().at("serving").make()->keys({}).names()[0] == "phases" &&
                         !transport_types().at("uet").is_ultra_ethernet &&
                         topology_types().at("htsim").make()->keys().names()[0] == "leaves";
    std::_Exit(are_own ? 0 : 1);
  };
  EXPECT_EXIT(register_own(), testing::ExitedWithCode(0), "");
}

TEST(ProgramWithItsOwnNames, KeepsAKeyThatIsNowAKindOfJob) {
  const auto read_own = [] {
    register_job_kind({"weave", std::make_unique<MeshWork>});
    const auto topology = make_topology(
        read_topology(parse_yaml("{type: torus, sizes: [4], bandwidth: 1GB/s, latency: 1us}", "")));
    std::_Exit(read_jobs(parse_yaml("[{weave: 2, connections: 3}]", ""), *topology, 1, {}, 0)[0].kind ==
                       "weave"
                   ? 0
                   : 1);
  };
  EXPECT_EXIT(read_own(), testing::ExitedWithCode(0), "");
}

}  // namespace orrery::test
