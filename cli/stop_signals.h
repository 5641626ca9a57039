#pragma once

namespace orrery {

/// With `saves_checkpoint`, Ctrl-C, SIGTERM and SIGUSR1 from now on only make `stop_was_signalled` true.
/// Otherwise, and on a second Ctrl-C, the process ends at once and leaves no half-written file. One rank
/// `speaks`.
void catch_stop_signals(bool saves_checkpoint, bool speaks);
bool stop_was_signalled();

}  // namespace orrery
