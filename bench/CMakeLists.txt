find_package(benchmark REQUIRED)

add_executable(orrery_micro micro.cpp)
target_link_libraries(orrery_micro PRIVATE orrery_workload benchmark::benchmark)
add_executable(orrery_phold phold.cpp)
target_link_libraries(orrery_phold PRIVATE orrery_engine CLI11::CLI11)
add_executable(orrery_fit_kernels fit_kernels.cpp)
target_link_libraries(orrery_fit_kernels PRIVATE orrery_calibration)
set_target_properties(orrery_micro orrery_phold orrery_fit_kernels PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
