# Defines the target fasdg-flags: how fasdg's own sources are compiled. None of it reaches an application.
include(CheckCCompilerFlag)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, RelWithDebInfo or Debug" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  find_program(FASDG_CCACHE ccache)
  if(FASDG_CCACHE AND FASDG_BUILD_TESTS AND NOT DEFINED CMAKE_C_COMPILER_LAUNCHER)
    # With a base folder, all checkouts share their objects.
    set(CMAKE_C_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${FASDG_CCACHE})
  endif()
endif()

add_library(fasdg-flags INTERFACE)

function(fasdg_add_accepted_flags)
  set(CMAKE_REQUIRED_QUIET ON)
  foreach(flag IN LISTS ARGN)
    string(MAKE_C_IDENTIFIER "FASDG_ACCEPTS${flag}" accepted)
    check_c_compiler_flag(${flag} ${accepted})
    if(${accepted})
      target_compile_options(fasdg-flags INTERFACE ${flag})
    endif()
  endforeach()
endfunction()

# A parent project with no build type would leave the kernels unoptimised. -O3 pays in a few files only.
target_compile_options(fasdg-flags INTERFACE "$<$<CONFIG:,Release>:-O2;-ftree-vectorize>" -fno-math-errno -ffp-contract=fast)
fasdg_add_accepted_flags(-fopenmp-simd -fno-semantic-interposition)
if(FASDG_NATIVE)
  fasdg_add_accepted_flags(-march=native -mprefer-vector-width=512)
endif()

# PETSc fixes the parameters of callbacks, and wide vectors are passed between static functions only.
target_compile_options(fasdg-flags INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wformat=2 -Wundef -Wpointer-arith
  -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings -Wno-unused-parameter -Wno-psabi -Wno-pass-failed)
# GCC takes PetscError to return success, and then misses the results of every call that failed.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  target_compile_options(fasdg-flags INTERFACE -Wno-maybe-uninitialized)
endif()
if(FASDG_WERROR)
  target_compile_options(fasdg-flags INTERFACE -Werror)
endif()

if(FASDG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(fasdg-flags INTERFACE -O1 -g1 -fno-omit-frame-pointer ${sanitizers})
  target_compile_definitions(fasdg-flags INTERFACE FASDG_NO_SPECIALISE)
  target_link_options(fasdg-flags INTERFACE ${sanitizers})
endif()
