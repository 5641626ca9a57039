#include "cli/stop_signals.h"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <string_view>
#include <tuple>

#include "support/error.h"
#include "support/pending_file.h"

namespace orrery {
namespace {

// Signal handlers may use only these atomics and async-signal-safe system calls.
std::atomic<bool> signalled = false;
std::atomic<bool> is_speaker = false;
std::atomic<bool> speaks_to_terminal = false;
std::atomic<const char*> last_words = "";
std::atomic<std::int64_t> first_interrupt_ms = 0;

void say_from_handler(std::string_view text) {
  if (!is_speaker) return;
  const int interrupted_errno = errno;
  // On a terminal, the line holds the progress bar and the echo of the key.
  if (speaks_to_terminal) std::ignore = write(STDERR_FILENO, "\r\x1b[K", 4);
  std::ignore = write(STDERR_FILENO, text.data(), text.size());
  errno = interrupted_errno;
}

void end_at_once(int number) {
  PendingFile::abandon_all();
  if (number != SIGINT) {
    std::signal(number, SIG_DFL);
    std::raise(number);
    return;
  }
  say_from_handler(signalled
                       ? "orrery: interrupted again; earlier results and checkpoints are untouched\n"
                       : "orrery: interrupted; earlier results are untouched. With --checkpoint FILE, a run "
                         "saves its state and can be resumed\n");
  _exit(static_cast<int>(ExitCode::failure));
}

void ask_to_stop(int number) {
  if (number == SIGINT) {
    // Wrappers such as timeout deliver one Ctrl-C twice, so a quick repeat does not count as a
    // second press.
    constexpr std::int64_t same_press_ms = 500;
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    const std::int64_t now_ms = now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
    std::int64_t first_ms = 0;
    if (first_interrupt_ms.compare_exchange_strong(first_ms, now_ms)) {
      say_from_handler("orrery: stopping at a checkpoint; press Ctrl-C again to end without it\n");
    } else if (now_ms - first_ms > same_press_ms) {
      end_at_once(number);
    }
  }
  signalled = true;
}

void end_with_last_words(int /*number*/) {
  PendingFile::abandon_all();
  say_from_handler(last_words.exchange(""));
  _exit(static_cast<int>(ExitCode::stopped));
}

/// Leaves alone a signal that nohup or a library has chosen to ignore or to handle.
void tidy_up_if_fatal(int number) {
  struct sigaction action {};
  sigaction(number, nullptr, &action);
  if (action.sa_handler == SIG_DFL) std::signal(number, end_at_once);
}

}  // namespace

void catch_stop_signals(bool saves_checkpoint, bool speaks) {
  is_speaker = speaks;
  speaks_to_terminal = isatty(STDERR_FILENO) == 1;
  for (const int number : {SIGHUP, SIGPIPE, SIGUSR1, SIGXCPU}) tidy_up_if_fatal(number);
  // A write beyond 'ulimit -f' then fails like any other, with a message.
  std::signal(SIGXFSZ, SIG_IGN);
  // With glibc a handler stays installed, and the system call that it interrupts is restarted.
  for (const int number : {SIGINT, SIGTERM})
    std::signal(number, saves_checkpoint ? ask_to_stop : end_at_once);
  if (saves_checkpoint) std::signal(SIGUSR1, ask_to_stop);
}

bool stop_was_signalled() { return signalled; }

void end_on_stop_signals(const char* farewell) {
  last_words = farewell;
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) std::signal(number, end_with_last_words);
}

}  // namespace orrery
