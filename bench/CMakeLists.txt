find_package(benchmark REQUIRED)

add_executable(orrery_micro micro.cpp)
target_link_libraries(orrery_micro PRIVATE orrery_workload benchmark::benchmark)
add_executable(orrery_phold phold.cpp)
target_link_libraries(orrery_phold PRIVATE orrery_engine CLI11::CLI11)
set_target_properties(orrery_micro orrery_phold PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
