# Debian's shared HDF5 loads some thirty libraries for cloud storage, which is most of a small run's time and memory.
add_library(orrery_hdf5 INTERFACE)
list(GET HDF5_C_LIBRARIES 0 shared_hdf5)
get_filename_component(hdf5_folder "${shared_hdf5}" DIRECTORY)
set(static_hdf5 ${hdf5_folder}/libhdf5.a sz z m ${CMAKE_DL_LIBS})

if(ORRERY_STATIC_HDF5)
  include(CheckCSourceCompiles)
  set(CMAKE_REQUIRED_INCLUDES ${HDF5_INCLUDE_DIRS})
  set(CMAKE_REQUIRED_LIBRARIES ${static_hdf5})
  check_c_source_compiles("#include <hdf5.h>
    int main(void) { return H5Fclose(H5Fcreate(\"f\", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT)); }" STATIC_HDF5_LINKS)
  unset(CMAKE_REQUIRED_INCLUDES)
  unset(CMAKE_REQUIRED_LIBRARIES)
endif()

if(ORRERY_STATIC_HDF5 AND STATIC_HDF5_LINKS)
  set(hdf5_libraries ${static_hdf5})
else()
  set(hdf5_libraries ${HDF5_C_LIBRARIES})
endif()
target_include_directories(orrery_hdf5 SYSTEM INTERFACE ${HDF5_INCLUDE_DIRS})
target_link_libraries(orrery_hdf5 INTERFACE ${hdf5_libraries})
