#include "cli/stop_signals.h"

#include <csignal>
#include <initializer_list>

namespace orrery {
namespace {

volatile std::sig_atomic_t signalled = 0;

}  // namespace

void catch_stop_signals() {
  for (const int number : {SIGUSR1, SIGTERM}) std::signal(number, [](int /*number*/) { signalled = 1; });
}

bool stop_was_signalled() { return signalled != 0; }

}  // namespace orrery
