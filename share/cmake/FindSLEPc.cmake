# Finds a SLEPc that was built on our PETSc, under SLEPC_DIR (a CMake or environment variable), beside PETSc, or through
# pkg-config. Sets SLEPc_INCLUDE_DIRS and SLEPc_LIBRARY. Find PETSc first.
set(SLEPC_DIR "$ENV{SLEPC_DIR}" CACHE PATH "Where SLEPc is; empty for the one beside PETSc or that pkg-config finds")
pkg_get_variable(slepc_system_prefix SLEPc prefix)
file(REAL_PATH "${PETSc_PREFIX}" petsc_prefix)

set(SLEPc_INCLUDE_DIRS "")
foreach(prefix "${SLEPC_DIR}/${PETSC_ARCH}" "${SLEPC_DIR}" "${PETSc_PREFIX}" "${slepc_system_prefix}")
  if(SLEPc_INCLUDE_DIRS OR NOT EXISTS "${prefix}/include/slepcconf.h")
    continue()
  endif()
  file(STRINGS ${prefix}/include/slepcconf.h lines REGEX "^#define SLEPC_PETSC_(DIR|ARCH) ")
  list(TRANSFORM lines REPLACE "^[^\"]*\"(.*)\".*" "\\1")
  list(JOIN lines / its_petsc)
  file(REAL_PATH "${its_petsc}" its_petsc)
  if(its_petsc STREQUAL petsc_prefix)
    find_library(SLEPc_LIBRARY NAMES slepc slepc_real slepc64_real PATHS ${prefix}/lib NO_DEFAULT_PATH)
    set(SLEPc_INCLUDE_DIRS ${prefix}/include)
    if(prefix STREQUAL "${SLEPC_DIR}/${PETSC_ARCH}") # a build in its source tree
      list(APPEND SLEPc_INCLUDE_DIRS ${SLEPC_DIR}/include)
    endif()
  endif()
endforeach()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(SLEPc REQUIRED_VARS SLEPc_LIBRARY SLEPc_INCLUDE_DIRS)
