#pragma once

#include <deque>
#include <string>

#include "support/warnings.h"
#include "workload/serving/request_router.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// Why a request that `Setup::pool_too_small_for` refuses cannot be served, and the mend.
std::string length_complaint(const Setup& setup, RequestSize size);

/// After the run: names the requests that were refused, and a queue that kept growing.
void warn_of_requests(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings);

}  // namespace orrery::serving
