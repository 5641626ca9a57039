#pragma once

// The public headers. Those that they include in turn are installed only for their sake.

// The program, and runs without it.
#include "cli/program.h"
#include "engine/ranks.h"
#include "partitions/inputs.h"
#include "partitions/run_summary.h"
#include "partitions/simulation.h"
#include "partitions/version.h"

// Backends.
#include "engine/event.h"
#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "network/backend_registry.h"
#include "network/link_report.h"
#include "network/network_api.h"
#include "network/network_backend.h"
#include "network/routing/cut_latency.h"
#include "network/routing/route_time.h"
#include "network/routing/router.h"
#include "network/topology/topology.h"

// Collective algorithms.
#include "system/collective.h"
#include "system/collectives/algorithm.h"
#include "system/collectives/algorithm_registry.h"
#include "system/collectives/stepped_algorithm.h"

// What both use.
#include "engine/support/error.h"
#include "engine/support/keys.h"
#include "engine/support/quantities.h"
#include "engine/support/random.h"
#include "engine/support/table_sink.h"
#include "engine/support/units.h"
#include "engine/support/value.h"
#include "engine/support/warnings.h"
#include "engine/time.h"
