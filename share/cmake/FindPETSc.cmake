# Finds PETSc through its pkg-config file, under PETSC_DIR and PETSC_ARCH (CMake or environment variables) if set.
#
# Sets PETSc_VERSION, PETSc_PREFIX, PETSc_INCLUDE_DIRS and PETSc_LINK_LIBRARIES, and defines
#   petsc_has(RESULT MACRO)      whether petscconf.h defines MACRO
#   petsc_variable(RESULT NAME)  the words of NAME in petscvariables, which records what PETSc was built with
set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "Where PETSc is; empty for the one that pkg-config finds")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build of PETSc within PETSC_DIR; empty if it is installed")
find_package(PkgConfig REQUIRED)

set(petsc_module PETSc)
if(PETSC_DIR)
  # Name the file itself, so that a wrong PETSC_DIR does not fall back on some other PETSc.
  cmake_path(APPEND PETSC_DIR "${PETSC_ARCH}" lib pkgconfig PETSc.pc OUTPUT_VARIABLE petsc_module)
  if(NOT EXISTS "${petsc_module}")
    message(FATAL_ERROR "There is no ${petsc_module}. Set PETSC_DIR and PETSC_ARCH to a PETSc that has been built, "
                        "or set both empty to use the system's.")
  endif()
endif()
if(NOT petsc_module STREQUAL PETSc_MODULE_USED)
  unset(PETSc_LIBRARY CACHE)
  set(PETSc_MODULE_USED ${petsc_module} CACHE INTERNAL "")
endif()

function(petsc_query result option)
  execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} ${option} ${petsc_module} OUTPUT_VARIABLE words ERROR_QUIET)
  separate_arguments(words UNIX_COMMAND "${words}")
  list(TRANSFORM words REPLACE "^-[Il]" "")
  set(${result} ${words} PARENT_SCOPE)
endfunction()

function(petsc_has result macro)
  file(STRINGS ${PETSc_PREFIX}/include/petscconf.h line REGEX "^#define ${macro} ")
  string(COMPARE NOTEQUAL "${line}" "" found)
  set(${result} ${found} PARENT_SCOPE)
endfunction()

function(petsc_variable result name)
  file(STRINGS ${PETSc_PREFIX}/lib/petsc/conf/petscvariables line REGEX "^${name} = " LIMIT_COUNT 1)
  string(REGEX REPLACE "^${name} = " "" line "${line}")
  separate_arguments(line UNIX_COMMAND "${line}")
  set(${result} ${line} PARENT_SCOPE)
endfunction()

petsc_query(PETSc_VERSION --modversion)
petsc_query(PETSc_PREFIX --variable=prefix)
petsc_query(PETSc_INCLUDE_DIRS --cflags-only-I)
petsc_query(petsc_library_names --libs-only-l)
if(PETSc_PREFIX)
  find_library(PETSc_LIBRARY NAMES ${petsc_library_names} PATHS ${PETSc_PREFIX}/lib NO_DEFAULT_PATH)
  set(PETSc_LINK_LIBRARIES ${PETSc_LIBRARY})
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(PETSc REQUIRED_VARS PETSc_LIBRARY PETSc_PREFIX VERSION_VAR PETSc_VERSION
  REASON_FAILURE_MESSAGE "Run ci/install-packages on Debian or Ubuntu, or set PETSC_DIR and PETSC_ARCH.")
