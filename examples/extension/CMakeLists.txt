# A project of its own: copy this folder anywhere, and build it against an installed Orrery.
cmake_minimum_required(VERSION 3.22)
project(Circuits LANGUAGES CXX)

find_package(Orrery 0.1 REQUIRED)
add_executable(circuits main.cpp)
target_link_libraries(circuits PRIVATE Orrery::orrery)
