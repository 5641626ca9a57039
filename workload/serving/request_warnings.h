#pragma once

#include <deque>
#include <string>

#include "support/warnings.h"
#include "workload/serving/capacity.h"
#include "workload/serving/request_router.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// Why a request that `Setup::pool_too_small_for` refuses cannot be served, and the mend.
std::string length_complaint(const Setup& setup, RequestSize size);

/// Before the run; empty unless more requests come than the replicas can serve.
std::string overload_complaint(const Setup& setup, const Outlook& outlook);

// After the run.
void warn_of_refusals(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings);
void warn_of_growing_queue(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings);

}  // namespace orrery::serving
