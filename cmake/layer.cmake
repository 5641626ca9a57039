# Fused multiply-adds would move a rounded time by a nanosecond from one processor to another.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off)

if(ORRERY_LTO)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE LANGUAGES CXX)
endif()

# Makes the current folder, with its subfolders, the library orrery_<name>.
function(orrery_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(orrery_${name} STATIC ${sources})
  target_include_directories(orrery_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(orrery_${name} ${ARGN})
endfunction()
