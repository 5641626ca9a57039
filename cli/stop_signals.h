#pragma once

namespace orrery {

/// From now on, SIGUSR1 and SIGTERM only make `stop_was_signalled` true.
void catch_stop_signals();
bool stop_was_signalled();

}  // namespace orrery
