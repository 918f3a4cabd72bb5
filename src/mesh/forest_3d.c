#include "mesh/forest_kinds.h"
#include <p4est_to_p8est.h>

#include <p8est_bits.h>
#include <p8est_communication.h>
#include <p8est_extended.h>

#include "mesh/forest_template.h"

const FasdgForestKind FasdgOctrees = {P4EST_QMAXLEVEL, Create, Derive, Destroy, Octants, Owner};
