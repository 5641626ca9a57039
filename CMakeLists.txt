cmake_minimum_required(VERSION 3.22)
project(Orrery VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "a parallel simulator of AI clusters, for training, serving and planning layouts")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(ORRERY_TESTS "Build the tests" OFF)
option(ORRERY_FUZZ "Build the fuzzers, with clang; see scripts/fuzz" OFF)
option(ORRERY_UNITY "Compile the files of a layer together" ON)
option(ORRERY_LTO "Optimise across the libraries in Release builds" OFF)

option(ORRERY_STATIC_HDF5 "Link HDF5 statically where that works" ON)
option(ORRERY_BENCHMARKS "Build the microbenchmarks and PHOLD; see bench/run" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

set(python_destination lib/python3/dist-packages)

include(cmake/dependencies.cmake)
include(cmake/layer.cmake)

# Each depends only on those before it.
set(layers support engine network system workload partitions simulation calibration cli)
foreach(layer ${layers})
  add_subdirectory(${layer})
endforeach()
include(cmake/library.cmake)
include(cmake/install.cmake)

if(ORRERY_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(ORRERY_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(ORRERY_TESTS OR ORRERY_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
