#include "workload/connections/trigger_check.h"

#include <fmt/core.h>

#include <vector>

#include "support/error.h"

namespace orrery {
namespace {

using MatrixFlow = ConnectionMatrix::Connection;

/// Visits the triggers that a flow signals, each with the host at which it does.
void for_each_signal(const MatrixFlow& flow, const auto& visit) {
  if (flow.when_sent != ConnectionMatrix::none) visit(flow.when_sent, flow.source);
  if (flow.when_received != ConnectionMatrix::none) visit(flow.when_received, flow.destination);
}

void list_flows(ConnectionMatrix& matrix, std::span<const TriggerLine> lines) {
  for (std::uint32_t number = 0; number < matrix.connections.size(); ++number) {
    const MatrixFlow& flow = matrix.connections[number];
    for (const std::uint32_t used : {flow.trigger, flow.when_sent, flow.when_received}) {
      if (used == ConnectionMatrix::none || lines[used].line != 0) continue;
      throw InputError({matrix.path, flow.line},
                       fmt::format("there is no trigger {0}; add a line such as 'trigger id {0} oneshot'",
                                   lines[used].id));
    }
    if (flow.trigger == ConnectionMatrix::none) continue;
    ConnectionMatrix::Trigger& trigger = matrix.triggers[flow.trigger];
    trigger.flows.push_back(number);
    trigger.is_local = trigger.is_local && flow.source == matrix.connections[trigger.flows[0]].source;
  }
}

/// Returns each trigger's count of signals.
std::vector<std::uint32_t> count_signals(ConnectionMatrix& matrix, std::span<const TriggerLine> lines) {
  std::vector<std::uint32_t> signals(matrix.triggers.size());
  for (const MatrixFlow& flow : matrix.connections) {
    for_each_signal(flow, [&](std::uint32_t number, std::uint32_t host) {
      ConnectionMatrix::Trigger& trigger = matrix.triggers[number];
      if (!trigger.flows.empty() && host != matrix.connections[trigger.flows[0]].source)
        trigger.is_local = false;
      if (++signals[number] <= trigger.signals_needed || trigger.signals_needed == 0) return;
      throw InputError(
          {matrix.path, flow.line},
          fmt::format(
              "this is signal number {} to trigger {}, which takes only {}; make line {} a multishot, "
              "or a barrier with a higher count",
              signals[number], lines[number].id, trigger.signals_needed, lines[number].line));
    });
  }
  return signals;
}

/// Plays all flows through, as if each took no time.
std::vector<bool> flows_that_start(const ConnectionMatrix& matrix) {
  std::vector<bool> starts(matrix.connections.size());
  std::vector<std::uint32_t> running;
  const auto start = [&](std::uint32_t flow) {
    starts[flow] = true;
    running.push_back(flow);
  };
  for (std::uint32_t flow = 0; flow < starts.size(); ++flow) {
    if (matrix.connections[flow].trigger == ConnectionMatrix::none) start(flow);
  }
  std::vector<std::uint32_t> signals(matrix.triggers.size());
  while (!running.empty()) {
    const MatrixFlow& flow = matrix.connections[running.back()];
    running.pop_back();
    for_each_signal(flow, [&](std::uint32_t trigger, std::uint32_t /*host*/) {
      matrix.triggers[trigger].for_each_released(++signals[trigger], start);
    });
  }
  return starts;
}

}  // namespace

void link_triggers(ConnectionMatrix& matrix, std::span<const TriggerLine> lines) {
  list_flows(matrix, lines);
  const std::vector<std::uint32_t> signals = count_signals(matrix, lines);
  const auto refuse = [&](std::uint32_t flow, const std::string& why) {
    const MatrixFlow& stuck = matrix.connections[flow];
    throw InputError({matrix.path, stuck.line}, fmt::format("this flow can never start, since trigger {} {}",
                                                            lines[stuck.trigger].id, why));
  };
  for (std::size_t number = 0; number < matrix.triggers.size(); ++number) {
    const ConnectionMatrix::Trigger& trigger = matrix.triggers[number];
    const std::size_t needed = trigger.signals_needed > 0 ? trigger.signals_needed : trigger.flows.size();
    if (trigger.flows.empty() || signals[number] >= needed) continue;
    refuse(trigger.flows[trigger.signals_needed > 0 ? 0 : signals[number]],
           fmt::format("needs {} but gets {}; give another flow 'send_done_trigger {}'",
                       counted(needed, "signal"), signals[number], lines[number].id));
  }
  const std::vector<bool> starts = flows_that_start(matrix);
  for (std::uint32_t flow = 0; flow < starts.size(); ++flow) {
    if (!starts[flow])
      refuse(flow, "depends on flows that wait for each other in a cycle; give one of them a 'start'");
  }
}

}  // namespace orrery
