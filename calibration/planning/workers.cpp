#include "calibration/planning/workers.h"

#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <optional>

#include "calibration/shared_rows.h"
#include "support/held_signals.h"

namespace orrery::planning {
namespace {

/// Calls `move` until all `size` bytes are through. Returns false if the other end has gone.
bool move_all(char* bytes, std::size_t size, const auto& move) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t moved = move(bytes + done, size - done);
    if (moved <= 0 && (moved == 0 || errno != EINTR)) return false;
    done += std::max<ssize_t>(moved, 0);
  }
  return true;
}

template <class Content>
bool send_over(int socket, const Content& content) {
  std::string bytes = pack(content);
  const std::size_t size = bytes.size();
  bytes.insert(0, reinterpret_cast<const char*>(&size), sizeof(size));
  return move_all(bytes.data(), bytes.size(),
                  [&](char* from, std::size_t left) { return send(socket, from, left, MSG_NOSIGNAL); });
}

template <class Content>
std::optional<Content> receive_over(int socket) {
  const auto take = [&](char* to, std::size_t left) { return recv(socket, to, left, 0); };
  std::size_t size = 0;
  if (!move_all(reinterpret_cast<char*>(&size), sizeof(size), take)) return std::nullopt;
  std::string bytes(size, '\0');
  return move_all(bytes.data(), size, take) ? std::optional(unpack<Content>(bytes)) : std::nullopt;
}

[[noreturn]] void serve_as_child(pid_t parent, int socket, Planner& planner) {
  // The parent answers for every signal, and its files are not this process's to tidy up.
  for (const int number : {SIGINT, SIGHUP, SIGTERM, SIGUSR1}) std::signal(number, SIG_IGN);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    while (getppid() == parent) {
      const std::optional<Trial> trial = receive_over<Trial>(socket);
      if (!trial || !send_over(socket, planner.look_at(*trial))) break;
    }
  } catch (const std::exception&) {
    _exit(static_cast<int>(ExitCode::failure));
  }
  _exit(0);
}

Error lost_worker() {
  return {ExitCode::failure,
          "a worker has died, perhaps for lack of memory; run the same command with a lower --jobs, and it "
          "goes on from here"};
}

}  // namespace

std::size_t available_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

Workers::Workers(const Ranks& ranks, Planner& planner, std::size_t processes)
    : ranks_(ranks), planner_(planner) {
  for (std::size_t i = 0; i < processes && processes > 1 && ranks.size() == 1; ++i) start_child();
}

Workers::~Workers() {
  for (const Child& child : children_) {
    kill(child.id, SIGKILL);
    waitpid(child.id, nullptr, 0);
    close(child.socket);
  }
}

// If the system has no more to give, fewer do the work.
void Workers::start_child() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) return;
  const HeldSignals until_ignored({SIGINT, SIGHUP, SIGTERM, SIGUSR1});
  const pid_t parent = getpid();
  const pid_t id = fork();
  if (id == 0) serve_as_child(parent, ends[1], planner_);
  close(ends[1]);
  id > 0 ? children_.push_back({id, ends[0]}) : void(close(ends[0]));
}

void Workers::look_at(const std::vector<Trial>& trials, const OnFinding& on_finding) {
  children_.empty() ? share_among_ranks(trials, on_finding) : share_among_children(trials, on_finding);
}

void Workers::share_among_ranks(const std::vector<Trial>& trials, const OnFinding& on_finding) {
  constexpr std::size_t surveys_of_a_turn = 64;
  for (std::size_t first = 0; first < trials.size();) {
    const std::size_t each = trials[first].look == Look::survey ? surveys_of_a_turn : 1;
    for (const Finding& finding :
         share_rows<Finding>(ranks_, std::min(each * ranks_.size(), trials.size() - first),
                             [&](std::size_t row) { return planner_.look_at(trials[first + row]); }))
      on_finding(first++, finding);
  }
}

void Workers::share_among_children(const std::vector<Trial>& trials, const OnFinding& on_finding) {
  std::size_t begun = 0;
  std::vector<pollfd> awaited(children_.size(), {-1, POLLIN, 0});
  const auto give_next = [&](std::size_t worker) {
    Child& child = children_[worker];
    awaited[worker].fd = begun < trials.size() ? child.socket : -1;
    if (begun < trials.size() && !send_over(child.socket, trials[child.trial = begun++])) throw lost_worker();
  };
  for (std::size_t worker = 0; worker < children_.size(); ++worker) give_next(worker);
  for (std::size_t done = 0; done < trials.size();) {
    if (poll(awaited.data(), awaited.size(), -1) <= 0) continue;
    for (std::size_t worker = 0; worker < children_.size(); ++worker) {
      if (awaited[worker].revents == 0) continue;
      const std::optional<Finding> finding = receive_over<Finding>(children_[worker].socket);
      if (!finding) throw lost_worker();
      const std::size_t trial = children_[worker].trial;
      give_next(worker);
      on_finding(trial, *finding);
      ++done;
    }
  }
}

}  // namespace orrery::planning
