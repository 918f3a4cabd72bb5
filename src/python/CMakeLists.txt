# The module finds the library through library.txt, which holds its path from the module's folder.
file(GLOB module_files CONFIGURE_DEPENDS fasdg/*.py fasdg/py.typed)

set(module ${PROJECT_BINARY_DIR}/python/fasdg)
file(MAKE_DIRECTORY ${module})
foreach(file IN LISTS module_files)
  configure_file(${file} ${module}/ COPYONLY)
endforeach()
file(GENERATE OUTPUT ${module}/library.txt CONTENT "$<TARGET_SONAME_FILE:fasdg>")

if(SKBUILD) # a wheel, which holds the library
  set_target_properties(fasdg PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  set_property(TARGET fasdg PROPERTY VERSION) # a wheel has no links
  set_property(TARGET fasdg PROPERTY SOVERSION)
  set(destination fasdg)
  set(library_folder .)
  install(TARGETS fasdg LIBRARY DESTINATION fasdg)
elseif(FASDG_INSTALL)
  # Where the system's Python looks under this prefix, if it does.
  find_program(FASDG_PYTHON python3 HINTS /usr/bin)
  execute_process(OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET COMMAND ${FASDG_PYTHON} -c
    "import site, sys
top = sys.argv[1].rstrip('/') + '/'
print(next(p[len(top):] for p in site.getsitepackages() + [site.getusersitepackages()] if p.startswith(top + 'lib')))"
    ${CMAKE_INSTALL_PREFIX})
  if(NOT folder)
    set(folder lib/python3/dist-packages)
  endif()
  set(FASDG_PYTHON_DIR "" CACHE STRING "The folder for the Python module, under the prefix; empty to choose it")
  if(FASDG_PYTHON_DIR)
    set(folder ${FASDG_PYTHON_DIR})
  endif()
  include(GNUInstallDirs)
  set(destination ${folder}/fasdg)
  cmake_path(ABSOLUTE_PATH destination BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full)
  file(RELATIVE_PATH library_folder ${full} ${CMAKE_INSTALL_FULL_LIBDIR})
else()
  return()
endif()
file(GENERATE OUTPUT library.txt CONTENT "${library_folder}/$<TARGET_SONAME_FILE_NAME:fasdg>")
install(FILES ${module_files} ${CMAKE_CURRENT_BINARY_DIR}/library.txt DESTINATION ${destination})
