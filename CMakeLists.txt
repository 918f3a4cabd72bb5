cmake_minimum_required(VERSION 3.21...3.31)
file(STRINGS include/fasdg.h version REGEX "^#define FASDG_VERSION_(MAJOR|MINOR|PATCH) ")
list(TRANSFORM version REPLACE ".* " "")
list(JOIN version . version)
project(fasdg VERSION ${version} LANGUAGES C
  DESCRIPTION "FAS multigrid for high-order DG elliptic problems, for PETSc")

option(FASDG_NATIVE "Tune for the processor of this machine" ON)
option(FASDG_WERROR "Treat warnings as errors" OFF)
option(FASDG_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(FASDG_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(FASDG_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(FASDG_INSTALL "Make the install rules" ${PROJECT_IS_TOP_LEVEL})
set(FASDG_TEST_MESHES "" CACHE PATH "A folder of third-party meshes; the tests that need it are skipped without it")

list(PREPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/share/cmake)
include(FasdgDependencies)
include(FasdgCompiler)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# The tests link these objects, and so reach what the shared library hides.
file(GLOB library_sources CONFIGURE_DEPENDS src/*/*.c src/plugin/*/*.c)
list(FILTER library_sources EXCLUDE REGEX "/src/driver/[^/]*$")
add_library(fasdg-objects OBJECT ${library_sources})
set_target_properties(fasdg-objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(fasdg-objects PUBLIC src include)
target_link_libraries(fasdg-objects PUBLIC fasdg-flags fasdg-dependencies)
set(optimised "$<NOT:$<OR:$<CONFIG:Debug>,$<BOOL:${FASDG_SANITIZE}>>>")
# These are vectorised by hand. The compiler's own attempts would take minutes, and overflow the instruction cache.
set_source_files_properties(src/operator/batch_2d.c src/operator/batch_3d.c src/operator/cartesian.c src/operator/general.c
  src/smoother/batch.c src/smoother/schwarz.c src/smoother/solve.c
  PROPERTIES COMPILE_OPTIONS "$<${optimised}:-fno-tree-vectorize>")
set_source_files_properties(src/kernel/array.c src/kernel/gemm.c src/mesh/geometry.c src/mesh/metric.c
  src/root/evaluate.c PROPERTIES COMPILE_OPTIONS "$<${optimised}:-O3>")

add_library(fasdg SHARED)
add_library(fasdg::fasdg ALIAS fasdg)
set_target_properties(fasdg PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_include_directories(fasdg INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(fasdg SYSTEM INTERFACE ${FASDG_PUBLIC_INCLUDE_DIRS})
target_link_libraries(fasdg PRIVATE fasdg-objects INTERFACE ${FASDG_PUBLIC_LIBRARIES})
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  # LIBXSMM is a static library, and an application may hold another copy of it.
  target_link_options(fasdg PRIVATE LINKER:--exclude-libs,ALL $<$<NOT:$<BOOL:${FASDG_SANITIZE}>>:LINKER:-z,defs>)
  # PetscFinalize unloads a plugin before MPI ends, and LIBXSMM has put a string of its own into the environment.
  target_link_options(fasdg PRIVATE LINKER:-z,nodelete)
endif()

add_custom_target(fasdg-programs) # all that an installation needs

# fasdg_add_program(TARGET NAME GLOB): a program on the public interface alone, if GLOB finds any source.
function(fasdg_add_program target name pattern)
  file(GLOB sources CONFIGURE_DEPENDS ${pattern})
  if(sources)
    add_executable(${target} ${sources})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
    target_link_libraries(${target} PRIVATE fasdg fasdg-flags)
    add_dependencies(fasdg-programs ${target})
  endif()
endfunction()

fasdg_add_program(fasdg-program fasdg src/driver/*.c)
# Both programs start alike. The example holds that code, as it is installed as source.
target_sources(fasdg-program PRIVATE examples/flow/launch.c)
target_include_directories(fasdg-program PRIVATE examples/flow ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(fasdg-program PRIVATE fasdg-formulas)
# The options that the program suggests for a misspelt one.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS share/doc/reference.md)
file(READ share/doc/reference.md known_options)
string(REGEX REPLACE "## Options of the program `fasdg-flow`.*" "" known_options "${known_options}")
string(REGEX MATCHALL "\n\\| `-[a-z0-9_]+`" known_options "${known_options}")
list(TRANSFORM known_options REPLACE "\n\\| `(.*)`" "\"\\1\"")
list(JOIN known_options ",\n" known_options)
file(CONFIGURE OUTPUT generated/options.inc CONTENT "${known_options}\n")
if(FASDG_BUILD_EXAMPLES)
  fasdg_add_program(fasdg-flow fasdg-flow examples/flow/*.c)
  file(GLOB example_sources CONFIGURE_DEPENDS examples/*.c)
  find_package(SLEPc MODULE)
  if(NOT SLEPc_FOUND)
    list(FILTER example_sources EXCLUDE REGEX "/eigenvalues\\.c$")
  endif()
  foreach(source IN LISTS example_sources)
    cmake_path(GET source STEM name)
    fasdg_add_program(example_${name} ${name} ${source})
  endforeach()
  if(SLEPc_FOUND)
    target_include_directories(example_eigenvalues SYSTEM PRIVATE ${SLEPc_INCLUDE_DIRS})
    target_link_libraries(example_eigenvalues PRIVATE ${SLEPc_LIBRARY})
  endif()
endif()

add_subdirectory(src/python)

if(FASDG_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(FASDG_INSTALL)
  include(FasdgInstall)
endif()
