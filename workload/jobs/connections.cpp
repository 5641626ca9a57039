#include "workload/connections/connections_job.h"
#include "workload/jobs/job_kinds.h"

namespace orrery {
namespace {

/// The flows of one of htsim's connection matrices.
class ConnectionsWork final : public JobWork {
 public:
  KeyTable keys(const JobOutline& job) override {
    const auto read = [this, npus = job.npus](const Value& given) {
      matrix = read_connection_matrix(locate_file(given), npus);
    };
    return KeyTable{
        Key("connections", "a path", read, Default::required(),
            "A [connection matrix](htsim.md#connection-matrices) of htsim. Its host n is the job's NPU n")}
        .shows("connections", matrix.path)
        .also(matrix.connections, matrix.triggers);
  }

  [[nodiscard]] WorkTraits traits() const override { return {.has_compute = false, .has_flows = true}; }

  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& description,
                                              const JobSite& site) const override {
    return std::make_unique<ConnectionsJob>(description, matrix, site);
  }

  ConnectionMatrix matrix;
};

}  // namespace

JobKind connections_kind() { return {"connections", std::make_unique<ConnectionsWork>}; }

const ConnectionMatrix* connection_matrix_of(const JobDescription& job) {
  const auto* work = dynamic_cast<const ConnectionsWork*>(job.work.get());
  return work != nullptr ? &work->matrix : nullptr;
}

}  // namespace orrery
