#include "mesh/forest_kinds.h"
#include <p4est_bits.h>
#include <p4est_communication.h>
#include <p4est_extended.h>

#include "mesh/forest_template.h"

const FasdgForestKind FasdgQuadtrees = {P4EST_QMAXLEVEL, Create, Derive, Destroy, Octants, Owner};
