#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>
#include <utility>

#include "network/topology/clos/htsim_tokens.h"
#include "network/topology/topology.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/warnings.h"
#include "system/collective.h"
#include "workload/connections/connection_matrix.h"
#include "workload/connections/trigger_check.h"

namespace orrery {
namespace {

class MatrixFile {
 public:
  MatrixFile(const std::string& path, std::uint32_t npus) : tokens_(path), npus_(npus) {
    matrix_.path = path;
  }

  ConnectionMatrix read() && {
    while (tokens_.has_line()) read_line();
    require_nodes(0);
    check_count(connections_, matrix_.connections.size());
    check_count(triggers_, std::ranges::count_if(trigger_lines_, &TriggerLine::line));
    check_count(failures_, matrix_.failures.size());
    if (matrix_.connections.empty())
      throw InputError({matrix_.path}, "has no flow; add one, such as '0->1 start 0 size 1000000'");
    link_triggers(matrix_, trigger_lines_);
    return std::move(matrix_);
  }

 private:
  using Connection = ConnectionMatrix::Connection;

  /// A line of the header.
  struct Count {
    const char* name;
    std::int64_t value = 0;
    std::uint32_t line = 0;
  };

  void read_line() {
    const std::string word = folded(tokens_.next("a line"));
    if (word.find('>') != std::string::npos) return read_connection(std::string(tokens_.last()));
    if (word == "trigger") return read_trigger();
    if (word == "failure") return read_failure();
    for (Count* count : {&nodes_, &connections_, &triggers_, &failures_}) {
      if (word == folded(count->name)) return read_count(*count);
    }
    tokens_.refuse("the start of a line",
                   "give a flow such as 0->1, or Nodes, Connections, Triggers, Failures, trigger or failure");
  }

  void read_count(Count& count) {
    tokens_.refuse_if_given_on(count.line);
    count.value = value_of(count.name, &count == &nodes_ ? 1 : 0, INT32_MAX);
    count.line = tokens_.place().line;
    if (&count == &nodes_ && count.value > npus_)
      tokens_.refuse("Nodes", fmt::format("the job has only {}, so give it more, or use a larger topology",
                                          counted(npus_, "NPU")));
    tokens_.require_line_end(fmt::format("the count of {}", count.name), "remove it");
  }

  void read_connection(const std::string& ends) {
    require_nodes(tokens_.place().line);
    Connection flow;
    flow.line = tokens_.place().line;
    const std::size_t arrow = ends.find("->");
    flow.source = host_in(std::string_view(ends).substr(0, arrow));
    flow.destination = host_in(arrow != std::string::npos ? std::string_view(ends).substr(arrow + 2) : "");
    if (flow.source == flow.destination) tokens_.refuse("a flow", "give two different hosts");
    keys_on_line_.clear();
    while (tokens_.has_more_on_line()) read_pair(flow, next_key());
    if (flow.bytes == 0) fail("this flow has no size; add 'size' and its bytes");
    if (has_key("start") == has_key("trigger"))
      fail("this flow needs exactly one of 'start' and 'trigger'; give one, such as 'start 0'");
    matrix_.connections.push_back(flow);
  }

  void read_pair(Connection& flow, const std::string& key) {
    if (key == "size") {
      flow.bytes = value_of("size", 1, max_transfer_bytes);
    } else if (key == "start") {
      flow.start = read_start();
    } else if (key == "id") {
      const auto [earlier, is_new] = line_of_id_.try_emplace(value_of("id", 1, UINT32_MAX), flow.line);
      if (!is_new)
        tokens_.refuse(
            "id", fmt::format("line {} has it too, and connections are not reused, so give each flow its own",
                              earlier->second));
    } else if (key == "trigger") {
      flow.trigger = read_trigger_id("trigger");
    } else if (key == folded("send_done_trigger")) {
      flow.when_sent = read_trigger_id("send_done_trigger");
    } else if (key == folded("recv_done_trigger")) {
      flow.when_received = read_trigger_id("recv_done_trigger");
      warn(
          "recv_done_trigger is signalled when the flow's last byte arrives, but htsim_uec never signals it");
    } else if (key == "prio") {
      value_of("prio", INT32_MIN, INT32_MAX);
      warn("prio has no effect, as in htsim_uec; a job's 'traffic-class' puts it ahead of others");
    } else if (key == "msg") {
      fail("'msg' is for connection reuse, which is not modelled; remove it, and give each flow its own id");
    } else {
      tokens_.refuse("a flow's key",
                     "give size, id, start, trigger, send_done_trigger, recv_done_trigger or prio");
    }
  }

  Duration read_start() {
    constexpr double latest_us = UINT32_MAX;
    require_value("start");
    const double us = tokens_.number("start, in microseconds,", 0, latest_us);
    if (us != std::floor(us)) warn("start is cut to whole microseconds, as in htsim_uec");
    return Duration::from_ns(static_cast<std::int64_t>(us) * 1000);
  }

  std::uint32_t read_trigger_id(const char* key) {
    const std::int64_t id = value_of(key, 1, UINT32_MAX);
    const auto [known, is_new] = trigger_of_id_.try_emplace(id, matrix_.triggers.size());
    if (is_new) {
      matrix_.triggers.emplace_back();
      trigger_lines_.push_back({id});
    }
    return known->second;
  }

  void read_trigger() {
    std::uint32_t number = ConnectionMatrix::none;
    std::int64_t count = 0;
    keys_on_line_.clear();
    while (tokens_.has_more_on_line()) {
      const std::string key = next_key();
      if (key == "id") {
        number = read_trigger_id("a trigger's id");
      } else if (key == "count") {
        count = value_of("count", 1, INT32_MAX);
      } else if (key != "oneshot" && key != "multishot" && key != "barrier") {
        tokens_.refuse("a trigger's key", "give id, oneshot, multishot, barrier or count");
      }
    }
    if (number == ConnectionMatrix::none) fail("this trigger has no id; add 'id' and a number");
    if (std::ranges::count_if(std::array{"oneshot", "multishot", "barrier"},
                              [this](const char* kind) { return has_key(kind); }) != 1)
      fail("this trigger needs exactly one of oneshot, multishot and barrier; give one");
    if (has_key("barrier") != has_key("count"))
      fail("a barrier, and no other trigger, has a count; give 'barrier count' and a number");
    TriggerLine& own = trigger_lines_[number];
    if (own.line != 0)
      fail(
          fmt::format("line {} has trigger {} already; remove one, or give it another id", own.line, own.id));
    own.line = tokens_.place().line;
    matrix_.triggers[number].signals_needed = has_key("oneshot") ? 1 : static_cast<std::uint32_t>(count);
  }

  void read_failure() {
    ConnectionMatrix::Failure failure;
    failure.line = tokens_.place().line;
    keys_on_line_.clear();
    while (tokens_.has_more_on_line()) {
      const std::string key = next_key();
      if (key == folded("switch_type")) {
        require_value("switch_type");
        const std::string type = folded(tokens_.next(""));
        if (type != "agg" && type != "tor")
          tokens_.refuse("switch_type", "give AGG or TOR, which have uplinks");
        failure.role = type == "agg" ? "spine" : "leaf";
      } else if (key == folded("switch_id")) {
        failure.number = static_cast<std::uint32_t>(value_of("switch_id", 0, INT32_MAX));
      } else if (key == folded("link_id")) {
        failure.uplink = static_cast<std::uint32_t>(value_of("link_id", 0, INT32_MAX));
      } else {
        tokens_.refuse("a failure's key", "give switch_type, switch_id or link_id");
      }
    }
    if (keys_on_line_.size() != 3) fail("this failure lacks a key; give switch_type, switch_id and link_id");
    matrix_.failures.push_back(failure);
  }

  [[nodiscard]] std::uint32_t host_in(std::string_view text) const {
    const std::optional<double> host = parse_number(text);
    if (!host || *host != std::floor(*host) || *host < 0 || *host >= static_cast<double>(nodes_.value))
      tokens_.refuse("a flow", fmt::format("give two hosts from 0 to {}, as in 0->1", nodes_.value - 1));
    return static_cast<std::uint32_t>(*host);
  }

  [[nodiscard]] bool has_key(std::string_view key) const {
    return std::ranges::count(keys_on_line_, key) > 0;
  }
  std::string next_key() {
    std::string key = folded(tokens_.next(""));
    if (has_key(key)) tokens_.refuse("a key", "this line has it already, so remove one");
    return keys_on_line_.emplace_back(std::move(key));
  }
  void require_value(const char* key) {
    if (!tokens_.has_more_on_line()) fail(fmt::format("{} has no value; put one after it", key));
  }
  std::int64_t value_of(const char* key, std::int64_t least, std::int64_t most) {
    require_value(key);
    return tokens_.integer(key, least, most);
  }

  void require_nodes(std::uint32_t line) const {
    if (nodes_.line == 0)
      throw InputError({matrix_.path, line},
                       "the header has no count of hosts; begin with a line such as 'Nodes 128'");
  }
  void check_count(const Count& count, std::size_t found) const {
    if (count.value == static_cast<std::int64_t>(found)) return;
    throw InputError({matrix_.path, count.line},
                     count.line == 0
                         ? fmt::format("the header has no count of {0}; add '{0} {1}'", count.name, found)
                         : fmt::format("{} is {}, but the file has {}; correct the count, or the lines",
                                       count.name, count.value, found));
  }
  [[noreturn]] void fail(const std::string& text) const { throw InputError(tokens_.place(), text); }
  void warn(const char* text) {
    if (std::ranges::count(warned_, text) > 0) return;
    warned_.push_back(text);
    WarningScope::add(tokens_.place().text() + ": " + text);
  }

  HtsimTokens tokens_;
  std::uint32_t npus_;
  ConnectionMatrix matrix_;
  Count nodes_{"Nodes"};
  Count connections_{"Connections"};
  Count triggers_{"Triggers"};
  Count failures_{"Failures"};
  std::vector<std::string> keys_on_line_;
  std::vector<const char*> warned_;
  std::vector<TriggerLine> trigger_lines_;
  absl::flat_hash_map<std::int64_t, std::uint32_t> trigger_of_id_;
  absl::flat_hash_map<std::int64_t, std::uint32_t> line_of_id_;
};

}  // namespace

ConnectionMatrix read_connection_matrix(const std::string& path, std::uint32_t npus) {
  return MatrixFile(path, npus).read();
}

}  // namespace orrery
