# Fused multiply-adds would move a rounded time by a nanosecond from one processor to another.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off)

# A layer compiles while those below it still do.
set(CMAKE_OPTIMIZE_DEPENDENCIES ON)

if(ORRERY_LTO)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE LANGUAGES CXX)
endif()

# Writes a translation unit that includes all `sources`, and sets `unit` to its path. Most of a small file's compile
# time goes to its headers, which are then parsed once; and the compiler can inline across the files, as a link-time
# optimiser would.
function(orrery_write_unit name sources)
  list(TRANSFORM sources REPLACE ".+" "#include \"\\0\"\n")
  string(JOIN "" includes ${sources})
  set(unit ${CMAKE_CURRENT_BINARY_DIR}/unity_${name}.cxx)
  file(CONFIGURE OUTPUT ${unit} CONTENT "@includes@" @ONLY)
  set(unit ${unit} PARENT_SCOPE)
endfunction()

function(orrery_add_sources target name sources options)
  if(sources AND ORRERY_UNITY)
    orrery_write_unit(${name} "${sources}")
    set(sources ${unit})
  endif()
  target_sources(${target} PRIVATE ${sources})
  set_property(SOURCE ${sources} PROPERTY COMPILE_OPTIONS ${options})
endfunction()

# Makes the current folder, with its subfolders, the library orrery_<name>. COLD lists patterns of the paths whose
# cost does not grow with the size of a run, such as the readers of keys. A Release build optimises those
# lightly.
function(orrery_layer name)
  cmake_parse_arguments(layer "" "" "COLD;LINKS" ${ARGN})
  file(GLOB_RECURSE hot CONFIGURE_DEPENDS *.cpp)
  list(FILTER hot EXCLUDE REGEX "/main\\.cpp$")
  set_property(GLOBAL PROPERTY ORRERY_SOURCES_${name} ${hot})
  set(cold "")
  foreach(source ${hot})
    file(RELATIVE_PATH path ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    foreach(pattern ${layer_COLD})
      if(CMAKE_BUILD_TYPE STREQUAL Release AND path MATCHES ${pattern})
        list(APPEND cold ${source})
        list(REMOVE_ITEM hot ${source})
        break()
      endif()
    endforeach()
  endforeach()

  add_library(orrery_${name} STATIC)
  orrery_add_sources(orrery_${name} hot "${hot}" "")
  orrery_add_sources(orrery_${name} cold "${cold}" -Og)
  target_include_directories(orrery_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(orrery_${name} ${layer_LINKS})
endfunction()

# Makes the YAML files of `folder` part of the program, so that it needs no files beside it. The layer can include
# `listing`, which has an entry {name, text} for each.
function(orrery_embed layer folder listing)
  file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.yml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(entries "")
  foreach(path ${files})
    get_filename_component(name ${path} NAME_WE)
    file(READ ${path} text)
    string(APPEND entries "{\"${name}\", R\"yaml(${text})yaml\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${listing} CONTENT "@entries@" @ONLY)
  target_include_directories(orrery_${layer} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()
