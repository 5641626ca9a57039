# Targets that only scripts/test-sanitized and scripts/lint use. Both take several layers as one translation unit, since
# most of their time would otherwise go to the same templates of the libraries, once for each layer.

foreach(layer ${layers})
  list(APPEND layer_definitions $<TARGET_PROPERTY:orrery_${layer},COMPILE_DEFINITIONS>)
  list(APPEND layer_folders $<TARGET_PROPERTY:orrery_${layer},INCLUDE_DIRECTORIES>)
endforeach()

# Makes an object library of the layers in the remaining arguments.
function(orrery_merge_layers name)
  set(merged "")
  foreach(layer ${ARGN})
    get_property(sources GLOBAL PROPERTY ORRERY_SOURCES_${layer})
    list(APPEND merged ${sources})
  endforeach()
  orrery_write_unit(${name} "${merged}")
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${unit})
  # The private names of different layers meet only here.
  target_compile_options(${name} PRIVATE -Wno-shadow)
  target_compile_definitions(${name} PRIVATE ${layer_definitions})
  target_include_directories(${name} PRIVATE ${layer_folders})
  target_link_libraries(${name} PUBLIC ${header_libraries} ${source_libraries} orrery_hdf5)
endfunction()

# The tests again, on instrumented layers. The two halves take about as long to compile as each other.
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
orrery_merge_layers(sanitized_lower support engine network)
orrery_merge_layers(sanitized_upper system workload partitions simulation calibration)
foreach(half sanitized_lower sanitized_upper)
  target_compile_options(${half} PUBLIC ${sanitizers} -Og -g1 -UNDEBUG -fno-lto)
endforeach()
# As for orrery_tests, the layers come first, so that their instrumented copies of inline functions are kept.
add_executable(orrery_tests_sanitized EXCLUDE_FROM_ALL helpers/main.cpp)
target_include_directories(orrery_tests_sanitized PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(orrery_tests_sanitized PRIVATE sanitized_lower sanitized_upper test_objects GTest::gmock)
target_link_options(orrery_tests_sanitized PRIVATE ${sanitizers})

# These are never built; they give the linter its flags.
orrery_merge_layers(lint_layers ${layers})
orrery_write_unit(lint_tests "${sources};${CMAKE_CURRENT_SOURCE_DIR}/helpers/main.cpp")
add_library(lint_tests OBJECT EXCLUDE_FROM_ALL ${unit} ${PROJECT_SOURCE_DIR}/examples/extension/main.cpp)
target_link_libraries(lint_tests PRIVATE test_settings)
file(GENERATE OUTPUT layer_flags.txt CONTENT
  "-std=c++20 \"-I$<JOIN:${layer_folders},\" \"-I>\" '-D$<JOIN:${layer_definitions},' '-D>'")
