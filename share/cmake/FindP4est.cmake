# Finds p4est and its libsc, which have no pkg-config file on Debian. Looks in P4EST_DIR first, then beside PETSc.
# Sets P4est_INCLUDE_DIR and P4est_LIBRARIES.
set(p4est_hints ${P4EST_DIR} $ENV{P4EST_DIR} ${PETSc_PREFIX})
find_path(P4est_INCLUDE_DIR p8est.h HINTS ${p4est_hints} PATH_SUFFIXES include)
find_library(P4est_LIBRARY p4est HINTS ${p4est_hints} PATH_SUFFIXES lib)
find_library(P4est_SC_LIBRARY sc HINTS ${p4est_hints} PATH_SUFFIXES lib)
set(P4est_LIBRARIES ${P4est_LIBRARY} ${P4est_SC_LIBRARY})

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(P4est REQUIRED_VARS P4est_LIBRARY P4est_SC_LIBRARY P4est_INCLUDE_DIR
  REASON_FAILURE_MESSAGE "Install libp4est-dev, configure PETSc with --download-p4est, or set P4EST_DIR.")
