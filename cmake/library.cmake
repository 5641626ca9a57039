# Orrery::orrery, the library that is installed: all layers as one object of machine code. The layers' own archives
# hold link-time code, which only the very compiler that made it can read.
list(TRANSFORM layers PREPEND orrery_ OUTPUT_VARIABLE targets)
list(TRANSFORM targets REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE archives)
set(merge_flags "")
if(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC 12 fails when it partitions such a link.
  set(merge_flags -flto -flto-partition=none -flinker-output=nolto-rel)
elseif(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE)
  set(merge_flags -flto=thin)
endif()
add_custom_command(OUTPUT layers.o DEPENDS ${targets} COMMENT "Merging the layers" COMMAND_EXPAND_LISTS VERBATIM
  COMMAND ${CMAKE_CXX_COMPILER} -r -nostdlib "$<$<CONFIG:Release>:${merge_flags}>" -o layers.o
    -Wl,--whole-archive ${archives} -Wl,--no-whole-archive)

add_library(orrery_library STATIC layers.o)
add_library(Orrery::orrery ALIAS orrery_library)
set_target_properties(orrery_library PROPERTIES LINKER_LANGUAGE CXX OUTPUT_NAME orrery EXPORT_NAME orrery)
target_compile_features(orrery_library INTERFACE cxx_std_20)
target_compile_options(orrery_library INTERFACE -ffp-contract=off)
target_compile_definitions(orrery_library INTERFACE
  "$<INSTALL_INTERFACE:ORRERY_PYTHON_FOLDER=\"$<INSTALL_PREFIX>/${python_destination}\">")
target_include_directories(orrery_library INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR};${PROJECT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/include/orrery>"
  "$<INSTALL_INTERFACE:include/orrery;include>")
target_link_libraries(orrery_library PUBLIC ${header_libraries}
  PRIVATE ${source_libraries} ${hdf5_libraries})
