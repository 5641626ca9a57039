#pragma once

#include "system/collectives/algorithm.h"

namespace orrery {

const Algorithm& ring_algorithm();
const Algorithm& direct_algorithm();
const Algorithm& halving_doubling_algorithm();
const Algorithm& double_binary_tree_algorithm();

}  // namespace orrery
