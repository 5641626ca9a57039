#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "system/survey/work_survey.h"
#include "workload/script/script.h"

namespace orrery {

/// Surveys a generated job, from a few NPUs of each stage. Every rank has the script, so one does it all.
class ScriptSurvey {
 public:
  /// The request that an NPU, numbered within the job, makes for a collective.
  using RequestOf = std::function<CollectiveRequest(const Instruction&, std::uint32_t)>;

  ScriptSurvey(const Script& script, const Members& npus, const SystemConfig& system, RequestOf request_of)
      : script_(script), npus_(npus), system_(system), request_of_(std::move(request_of)) {}

  void add_to(WorkSurvey& survey);

 private:
  /// An instruction that stands for `times` of one step that are alike, and their summed compute time.
  struct Repeated {
    Instruction instruction;
    double times = 0;
    double total_ns = 0;
  };

  static std::vector<Repeated> condense(const std::vector<Instruction>& instructions);
  /// A list may give its flows to very few NPUs, which a sample would miss, so it is surveyed whole.
  void add_listed_flows(WorkSurvey& survey, const std::vector<std::vector<Repeated>>& stages);
  /// These return the simulated ns of all steps, of one instruction, or of one use of a set of flows.
  double describe_npu(NpuSurvey& survey, std::uint32_t npu, const std::vector<Repeated>& instructions) const;
  double describe(NpuSurvey& survey, std::uint32_t npu, const Repeated& repeated) const;
  double describe_pattern(NpuSurvey& survey, std::uint32_t npu, const FlowSet& flows, double times) const;
  double describe_list(NpuSurvey& survey, const std::vector<Flow>& flows, double times) const;
  double describe_flow(NpuSurvey& survey, const Flow& flow, MessageBatch batch) const;

  const Script& script_;
  Members npus_;
  const SystemConfig& system_;
  RequestOf request_of_;
  /// The simulated time of each listed set of flows.
  std::vector<double> listed_ns_;
};

}  // namespace orrery
