#pragma once

namespace orrery {

/// Installs the signal handlers. With `saves_checkpoint`, Ctrl-C, SIGTERM and SIGUSR1 only make
/// `stop_was_signalled` true, so that the run can stop at a checkpoint. Without it, or on a second
/// Ctrl-C, the process ends at once and leaves no half-written file. Only the rank that `speaks`
/// prints a message.
void catch_stop_signals(bool saves_checkpoint, bool speaks);
bool stop_was_signalled();

/// After `catch_stop_signals`, for work that saves itself as it goes: Ctrl-C, SIGTERM and SIGUSR1 end the
/// process at once, with `farewell` and `ExitCode::stopped`.
void end_on_stop_signals(const char* farewell);

}  // namespace orrery
