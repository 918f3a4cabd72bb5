# Defines the target fasdg-dependencies for the library, and FASDG_PUBLIC_INCLUDE_DIRS and FASDG_PUBLIC_LIBRARIES for
# its users. The latter are paths, not targets: an application must get the very PETSc and MPI that fasdg was built on.
find_package(PETSc 3.18 MODULE REQUIRED)
petsc_has(petsc_is_complex PETSC_USE_COMPLEX)
petsc_has(petsc_is_double PETSC_USE_REAL_DOUBLE)
if(petsc_is_complex OR NOT petsc_is_double)
  message(FATAL_ERROR "fasdg needs a PETSc with real scalars in double precision, and the one in ${PETSc_PREFIX} is "
                      "not. Set PETSC_DIR and PETSC_ARCH to one with --with-scalar-type=real --with-precision=double.")
endif()

# The compiler wrapper and the launcher that PETSc was built with belong to its MPI.
petsc_variable(petsc_compiler CC)
petsc_variable(petsc_mpiexec MPIEXEC)
if(petsc_compiler MATCHES "^[^;]*mpi[^/;]*$")
  find_program(MPI_C_COMPILER ${petsc_compiler})
endif()
if(petsc_mpiexec MATCHES "^[^;]+")
  find_program(MPIEXEC_EXECUTABLE NAMES ${CMAKE_MATCH_0} mpiexec)
endif()
find_package(MPI REQUIRED COMPONENTS C)
set(FASDG_PUBLIC_INCLUDE_DIRS ${PETSc_INCLUDE_DIRS} ${MPI_C_INCLUDE_DIRS})
set(FASDG_PUBLIC_LIBRARIES ${PETSc_LINK_LIBRARIES} ${MPI_C_LIBRARIES} m)

find_package(P4est MODULE REQUIRED)
petsc_variable(lapack_libraries BLASLAPACK_LIB)
petsc_variable(hdf5_libraries HDF5_LIB)
petsc_variable(hdf5_includes HDF5_INCLUDE)
list(TRANSFORM hdf5_includes REPLACE "^-I" "")

add_library(fasdg-dependencies INTERFACE)
target_include_directories(fasdg-dependencies SYSTEM INTERFACE
  ${FASDG_PUBLIC_INCLUDE_DIRS} ${P4est_INCLUDE_DIR} ${hdf5_includes})

set(xsmm_hints ${LIBXSMM_DIR} $ENV{LIBXSMM_DIR})
find_path(LIBXSMM_INCLUDE_DIR libxsmm.h HINTS ${xsmm_hints} PATH_SUFFIXES include)
find_library(LIBXSMM_LIBRARY xsmm HINTS ${xsmm_hints} PATH_SUFFIXES lib)
set(xsmm_found OFF)
if(LIBXSMM_INCLUDE_DIR AND LIBXSMM_LIBRARY)
  set(xsmm_found ON)
endif()
option(FASDG_WITH_LIBXSMM "Use LIBXSMM's kernels, in place of their plain C twins" ${xsmm_found})
if(FASDG_WITH_LIBXSMM)
  if(NOT xsmm_found)
    message(FATAL_ERROR "LIBXSMM was not found. Install libxsmm-dev, set LIBXSMM_DIR, or set FASDG_WITH_LIBXSMM=OFF.")
  endif()
  find_package(Threads REQUIRED)
  target_compile_definitions(fasdg-dependencies INTERFACE FASDG_HAVE_LIBXSMM)
  # Version 2 has another interface. Its headers need not give their version.
  file(STRINGS ${LIBXSMM_INCLUDE_DIR}/libxsmm.h xsmm_2 REGEX "libxsmm_dispatch_gemm *\\(" LIMIT_COUNT 1)
  if(xsmm_2)
    target_compile_definitions(fasdg-dependencies INTERFACE FASDG_HAVE_LIBXSMM_2)
  endif()
  target_include_directories(fasdg-dependencies SYSTEM INTERFACE ${LIBXSMM_INCLUDE_DIR})
  target_link_libraries(fasdg-dependencies INTERFACE ${LIBXSMM_LIBRARY} Threads::Threads ${CMAKE_DL_LIBS})
endif()
message(STATUS "fasdg uses LIBXSMM: ${FASDG_WITH_LIBXSMM}")

target_link_libraries(fasdg-dependencies INTERFACE
  ${P4est_LIBRARIES} ${hdf5_libraries} ${lapack_libraries} ${FASDG_PUBLIC_LIBRARIES})

# Only the program takes formulas.
add_library(fasdg-formulas INTERFACE)
find_path(MUPARSER_INCLUDE_DIR muParserDLL.h)
find_library(MUPARSER_LIBRARY muparser)
option(FASDG_WITH_MUPARSER "Take formulas in case files, if muParser is found" ON)
if(FASDG_WITH_MUPARSER AND MUPARSER_INCLUDE_DIR AND MUPARSER_LIBRARY)
  target_compile_definitions(fasdg-formulas INTERFACE FASDG_HAVE_MUPARSER)
  target_include_directories(fasdg-formulas SYSTEM INTERFACE ${MUPARSER_INCLUDE_DIR})
  target_link_libraries(fasdg-formulas INTERFACE ${MUPARSER_LIBRARY})
else()
  message(STATUS "fasdg is built without muParser, so case files take numbers only")
endif()
