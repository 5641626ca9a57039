find_package(GTest REQUIRED)

add_library(test_settings INTERFACE)
target_link_libraries(test_settings INTERFACE Orrery::orrery GTest::gmock MPI::MPI_CXX orrery_hdf5 ZLIB::ZLIB)
target_include_directories(test_settings SYSTEM INTERFACE ${PROTOZERO_INCLUDE_DIR})
target_compile_definitions(test_settings INTERFACE ORRERY_PROGRAM="${PROJECT_BINARY_DIR}/orrery"
  ORRERY_SOURCE="${PROJECT_SOURCE_DIR}" ORRERY_MPIRUN="${MPIEXEC_EXECUTABLE}")
# The tests' own code is glue; building it plainly halves the build time.
target_compile_options(test_settings INTERFACE -O0 -fno-lto)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp helpers/*.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
add_library(test_objects OBJECT ${sources})
target_link_libraries(test_objects PRIVATE test_settings)
set_target_properties(test_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
target_precompile_headers(test_objects PRIVATE <gmock/gmock.h> <fmt/format.h> <filesystem> <random>)

add_executable(orrery_tests helpers/main.cpp)
target_link_libraries(orrery_tests PRIVATE test_settings test_objects)
# The linker keeps the first copy of each inline function, and the library's are optimised.
target_link_options(orrery_tests PRIVATE "LINKER:--whole-archive,$<TARGET_FILE:orrery_library>,--no-whole-archive")
add_dependencies(orrery_tests orrery)

include(checks.cmake)

# Suites named Program... start the program themselves. All others run on each number of ranks, and
# compare every simulation with the same one on a single rank. COST makes the longest start first.
function(orrery_suite name cost)
  add_test(NAME ${name} COMMAND ${PROJECT_SOURCE_DIR}/scripts/on-one-core ${ARGN})
  set_tests_properties(${name} PROPERTIES COST ${cost} TIMEOUT 1800 ENVIRONMENT ORRERY_BUILD=${PROJECT_BINARY_DIR})
endfunction()

set(tests $<TARGET_FILE:orrery_tests> --gtest_brief=1)
orrery_suite(program 150 ${tests} --gtest_filter=Program*)
orrery_suite(ranks_1 10 ${tests} --gtest_filter=-Program*)
foreach(ranks 2 3 5)
  orrery_suite(ranks_${ranks} ${ranks}00 ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
    ${tests} --gtest_filter=-Program*)
endforeach()

# These use Orrery from outside: the study tools, signals and files, what is installed, the manual's commands, and Slurm.
set(pytest /usr/bin/python3 -B -m pytest --quiet)
orrery_suite(scripts 250 ${pytest} tests/scripts tests/cli)
orrery_suite(cmake 100 ${pytest} tests/cmake)
orrery_suite(docs 50 ${pytest} tests/docs)
orrery_suite(slurm 120 ${CMAKE_CURRENT_SOURCE_DIR}/helpers/private-slurm ${pytest} tests/slurm)
set_tests_properties(slurm PROPERTIES SKIP_RETURN_CODE 77)
set_tests_properties(scripts cmake docs slurm PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
