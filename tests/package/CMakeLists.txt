# An application that takes fasdg from an installation, or from the git repository FASDG_URL if that is set.
cmake_minimum_required(VERSION 3.21...3.31)
project(application C)

if(FASDG_URL)
  include(FetchContent)
  FetchContent_Declare(fasdg GIT_REPOSITORY ${FASDG_URL} GIT_TAG main)
  FetchContent_MakeAvailable(fasdg)
else()
  find_package(fasdg 0.1 REQUIRED)
endif()

add_executable(poisson poisson.c)
target_link_libraries(poisson PRIVATE fasdg::fasdg)
