# The folders mirror those of src, and the headers here serve them all.
# Each *.c in them is a test program, and each test_*.py a test script. They say how they are run in lines like
#
#   // TEST name=curved ranks=1,3 timeout=120 sanitize=no args=-mesh @SOURCE@/share/meshes/pipe.msh
#
# Every key is optional, and args comes last. With no such line a program runs once, on one rank.
#   ranks     one test for each count. In a script's one "# TEST" line: the cores that it keeps busy.
#   timeout   seconds until the test is killed: 120 for a program, 300 for a script
#   sanitize  whether the test has the label "sanitize", which ci/test runs under the sanitizers: yes for a program,
#             on its last count of ranks only, and no for a script. "long" gives the label "long" instead, for the stage
#             that is run on request.
#   heap      "fast" drops -malloc_debug, which checks the whole heap at each allocation. Leaks still fail the test.
# Exit code 125 means skipped. Each test runs in a folder of its own.
file(STRINGS mpi.env environment REGEX "^[A-Z]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS mpi.env examples/runs.txt)
find_program(FASDG_PYTHON python3 HINTS /usr/bin REQUIRED) # the system's, which sees the system's petsc4py

# Sets the variables name, ranks, timeout, sanitize, heap and args that LINE gives.
function(fasdg_read_keys origin line)
  if(line MATCHES " args=(.*)")
    string(REPLACE "@SOURCE@" "'${PROJECT_SOURCE_DIR}'" args "${CMAKE_MATCH_1}")
    separate_arguments(args UNIX_COMMAND "${args}")
    set(args ${args} PARENT_SCOPE)
    string(REGEX REPLACE " args=.*" "" line "${line}")
  endif()
  string(REGEX MATCHALL "[^ ]+" pairs "${line}")
  foreach(pair IN LISTS pairs)
    if(NOT pair MATCHES "^(name|ranks|timeout|sanitize|heap)=(.+)")
      message(FATAL_ERROR "${origin}: '${pair}' is none of name=, ranks=, timeout=, sanitize=, heap= and args=.")
    endif()
    string(REPLACE "," ";" value ${CMAKE_MATCH_2})
    set(${CMAKE_MATCH_1} ${value} PARENT_SCOPE)
  endforeach()
endfunction()

# fasdg_add_test(TEST CORES COMMAND...), with the caller's environment, timeout and sanitize.
function(fasdg_add_test test cores)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${test})
  file(MAKE_DIRECTORY ${folder})
  add_test(NAME ${test} COMMAND ${ARGN} WORKING_DIRECTORY ${folder})
  # Launchers that share a session folder race to make and remove it.
  set_tests_properties(${test} PROPERTIES ENVIRONMENT "${environment};OMPI_MCA_orte_tmpdir_base=${folder}"
    TIMEOUT ${timeout} PROCESSORS ${cores} SKIP_RETURN_CODE 125
    FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *([0-9]+ bytes |Total space allocated)")
  if(sanitize STREQUAL "long")
    set_tests_properties(${test} PROPERTIES LABELS long)
  elseif(sanitize)
    set_tests_properties(${test} PROPERTIES LABELS sanitize)
  endif()
endfunction()

function(fasdg_add_runs target index line)
  set(name ${index})
  set(ranks 1)
  set(timeout 120)
  set(sanitize yes)
  set(heap "")
  set(args "")
  fasdg_read_keys(${target} "${line}")
  if(FASDG_SANITIZE) # PETSc's padding would hide overruns from the sanitizer
    math(EXPR timeout "3 * ${timeout}")
  elseif(heap STREQUAL "fast")
    list(APPEND args -malloc_dump)
  else()
    list(APPEND args -malloc_debug -malloc_dump)
  endif()
  list(GET ranks -1 last)
  set(wanted ${sanitize})
  foreach(count IN LISTS ranks)
    set(sanitize no)
    if(count EQUAL last)
      set(sanitize ${wanted})
    endif()
    set(launcher "")
    if(count GREATER 1)
      set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${count} ${MPIEXEC_PREFLAGS})
    endif()
    fasdg_add_test(${target}.${name}.np${count} ${count} ${launcher} $<TARGET_FILE:${target}> ${args})
  endforeach()
endfunction()

# Registers TARGET once for each line of FILE that starts with the word MARK, or else once with the keys DEFAULT.
function(fasdg_add_listed_runs target file mark default)
  file(STRINGS ${file} lines REGEX "^${mark}( |$)")
  if(NOT lines)
    set(lines "${mark} ${default}")
  endif()
  set(index 0)
  foreach(line IN LISTS lines)
    math(EXPR index "${index} + 1")
    string(LENGTH "${mark}" length)
    string(SUBSTRING "${line}" ${length} -1 line)
    fasdg_add_runs(${target} ${index} "${line}")
  endforeach()
endfunction()

function(fasdg_add_script script)
  cmake_path(GET script STEM test)
  set(ranks 2)
  set(timeout 300)
  set(sanitize no)
  set(args "")
  file(STRINGS ${script} line REGEX "^# TEST " LIMIT_COUNT 1)
  string(REPLACE "# TEST" "" line "${line}")
  fasdg_read_keys(${script} "${line}")
  list(APPEND environment PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}:${PROJECT_BINARY_DIR}/python
    FASDG_BIN_DIR=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
    FASDG_LIBRARY=$<TARGET_LINKER_FILE:fasdg> FASDG_SOURCE_DIR=${PROJECT_SOURCE_DIR} FASDG_MPIEXEC=${MPIEXEC_EXECUTABLE}
    FASDG_TEST_MESHES=${FASDG_TEST_MESHES} FASDG_PETSC_DIR=${PETSc_PREFIX} FASDG_SANITIZE=$<BOOL:${FASDG_SANITIZE}>)
  fasdg_add_test(${test}.py ${ranks} ${FASDG_PYTHON} ${script} ${args})
endfunction()

file(GLOB_RECURSE programs CONFIGURE_DEPENDS *.c)
list(FILTER programs EXCLUDE REGEX "/tests/(bench|fuzz|package)/")
file(GLOB_RECURSE scripts CONFIGURE_DEPENDS test_*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${programs} ${scripts})

foreach(source IN LISTS programs)
  cmake_path(GET source STEM stem)
  add_executable(test_${stem} ${source})
  target_link_libraries(test_${stem} PRIVATE fasdg-objects)
  target_include_directories(test_${stem} PRIVATE .)
  target_compile_definitions(test_${stem} PRIVATE FASDG_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
    $<$<BOOL:${FASDG_TEST_MESHES}>:FASDG_TEST_MESHES="${FASDG_TEST_MESHES}">)
  fasdg_add_listed_runs(test_${stem} ${source} "// TEST" "")
endforeach()

# locale.c needs a locale that few systems have compiled. It is skipped without one.
find_program(FASDG_LOCALEDEF localedef)
if(FASDG_LOCALEDEF AND EXISTS /usr/share/i18n/locales/tr_TR)
  add_custom_command(OUTPUT tr_TR/LC_NUMERIC COMMAND ${FASDG_LOCALEDEF} -i tr_TR -f ISO-8859-9 ./tr_TR)
  target_sources(test_locale PRIVATE tr_TR/LC_NUMERIC)
endif()

foreach(script IN LISTS scripts)
  fasdg_add_script(${script})
endforeach()

foreach(source IN LISTS example_sources)
  cmake_path(GET source STEM stem)
  fasdg_add_listed_runs(example_${stem} examples/runs.txt ${stem} ranks=1,2)
endforeach()
file(STRINGS examples/runs.txt flow_runs REGEX "^fasdg-flow ")
if(TARGET fasdg-flow AND flow_runs)
  fasdg_add_listed_runs(fasdg-flow examples/runs.txt fasdg-flow "")
endif()

# A PETSc program that knows nothing of fasdg. test_program.py runs it with -dll_append.
add_executable(unlinked package/unlinked.c)
target_include_directories(unlinked SYSTEM PRIVATE ${FASDG_PUBLIC_INCLUDE_DIRS})
target_link_libraries(unlinked PRIVATE fasdg-flags ${FASDG_PUBLIC_LIBRARIES})

add_executable(roofline bench/roofline.c)
target_link_libraries(roofline PRIVATE fasdg-flags m)
add_executable(kernels bench/kernels.c)
target_link_libraries(kernels PRIVATE fasdg-objects)
add_executable(update bench/update.c)
target_include_directories(update PRIVATE ../src)
target_link_libraries(update PRIVATE fasdg fasdg-flags)
add_executable(continuous bench/continuous.c)
target_include_directories(continuous PRIVATE ../src)
target_link_libraries(continuous PRIVATE fasdg-flags fasdg-dependencies)

# fuzz/run links these with libFuzzer. Here they are only compiled, for the warnings and for clang-tidy.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*.c)
add_library(fuzzers OBJECT ${fuzzers})
target_link_libraries(fuzzers PRIVATE fasdg-objects)

# PETSc's own tutorials, as it installs them, for test_unchanged.py. They do not link fasdg.
foreach(tutorial ex12 ex13 ex17 ex56 ex62 ex69)
  set(source ${PETSc_PREFIX}/share/petsc/examples/src/snes/tutorials/${tutorial}.c)
  if(EXISTS ${source} AND NOT FASDG_SANITIZE)
    add_executable(petsc-${tutorial} ${source})
    target_compile_options(petsc-${tutorial} PRIVATE -w -O0)
    target_include_directories(petsc-${tutorial} PRIVATE ${FASDG_PUBLIC_INCLUDE_DIRS} ${hdf5_includes})
    target_link_libraries(petsc-${tutorial} PRIVATE ${FASDG_PUBLIC_LIBRARIES})
  endif()
endforeach()
