#include <gtest/gtest.h>

#include "tests/helpers/world.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

// Open MPI does not free all that it allocates.
extern "C" const char* __lsan_default_suppressions() {
  return "leak:libmpi\nleak:libopen-\nleak:libpmix\nleak:libevent\nleak:libhwloc\nleak:/mca_\n";
}
extern "C" const char* __lsan_default_options() { return "print_suppressions=0"; }
#endif

int main(int argc, char** argv) {
  {
#ifdef __SANITIZE_ADDRESS__
    // MPI_Init also leaks in plug-ins that it unloads again, which no suppression can name.
    const __lsan::ScopedDisabler disabler;
#endif
    orrery::test::world();
  }
  testing::InitGoogleTest(&argc, argv);
  const int result = RUN_ALL_TESTS();
#ifdef __SANITIZE_ADDRESS__
  // This replaces the check at exit, by when MPI_Finalize has unloaded the rest.
  __lsan_do_leak_check();
#endif
  return result;
}
