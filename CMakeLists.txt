cmake_minimum_required(VERSION 3.22)
project(Orrery VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(ORRERY_TESTS "Build the tests" OFF)
option(ORRERY_LTO "Optimise across the libraries in Release builds" ON)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/dependencies.cmake)
include(cmake/layer.cmake)

add_subdirectory(engine)
add_subdirectory(network)
add_subdirectory(system)
add_subdirectory(workload)
add_subdirectory(partitions)
add_subdirectory(cli)

if(ORRERY_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
