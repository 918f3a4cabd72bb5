/* The settings and options that describe the first mesh. */
#include "plugin/dm/dm.h"

static const char *const shapes[] = {"box", "shell", "diamond", "kershaw"};

static PetscErrorCode GetUnset(DM dm, DM_Fasdg **state)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, state));
  PetscCheck(!(*state)->problem, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The mesh is built already. Describe it before DMSetUp, or change it with DMFasdgAdapt");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetText(DM dm, const char text[], char *place, size_t size)
{
  PetscFunctionBegin;
  PetscCheck(!text || strlen(text) < size, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_SIZ,
             "\"%.40s...\" is too long. It may have %zu characters", text, size - 1);
  PetscCall(PetscStrncpy(place, text ? text : "", size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDimension(DM dm, PetscInt dim)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(dim == 2 || dim == 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh cannot have %" PetscInt_FMT " dimensions. Give -dm_fasdg_dim 2 or 3", dim);
  state->source.dim = (int)dim;
  PetscCall(FasdgDMSetDimension(dm, (int)dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetAxisymmetric(DM dm, PetscBool axisymmetric)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  state->source.axisymmetric = axisymmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetAxisymmetric(DM dm, PetscBool *axisymmetric)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  *axisymmetric = state->problem ? state->problem->mesh->root->axisymmetric : state->source.axisymmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetShape(DM dm, const char shape[])
{
  DM_Fasdg *state;
  PetscInt index;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(shapes), shapes, shape, &index, &found));
  PetscCheck(found, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_UNKNOWN_TYPE,
             "Unknown shape \"%s\". The shapes are box, shell, diamond and kershaw", shape);
  state->source.shape = (FasdgShape)index;
  state->source.filename[0] = 0;
  PetscCall(DMDestroy(&state->source.plex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetFaces(DM dm, const PetscInt faces[3])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  for (int a = 0; a < FasdgSourceDimension(&state->source); a++)
    PetscCheck(faces[a] > 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "Cannot have %" PetscInt_FMT " cells in a direction. Give -dm_fasdg_faces positive counts", faces[a]);
  PetscCall(PetscArraycpy(state->source.faces, faces, FasdgSourceDimension(&state->source)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetBox(DM dm, const PetscReal lower[3], const PetscReal upper[3])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(PetscArraycpy(state->source.lower, lower, FasdgSourceDimension(&state->source)));
  PetscCall(PetscArraycpy(state->source.upper, upper, FasdgSourceDimension(&state->source)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetGrading(DM dm, const PetscReal grading[3])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(PetscArraycpy(state->source.grading, grading, FasdgSourceDimension(&state->source)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetKershawEpsilon(DM dm, PetscReal epsilon)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  state->source.epsilon = epsilon;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetFilename(DM dm, const char filename[])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(filename && *filename, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The name of the mesh file is empty. Give one, as in -dm_fasdg_filename mesh.msh");
  PetscCall(SetText(dm, filename, state->source.filename, sizeof(state->source.filename)));
  PetscCall(DMDestroy(&state->source.plex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPlex(DM dm, DM plex)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(PetscObjectReference((PetscObject)plex));
  PetscCall(DMDestroy(&state->source.plex));
  state->source.plex = plex;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPeriodic(DM dm, const char directions[])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(SetText(dm, directions, state->source.periodic, sizeof(state->source.periodic)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPeriodicPairs(DM dm, const char pairs[])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(SetText(dm, pairs, state->source.pairs, sizeof(state->source.pairs)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetKeepAxes(DM dm, PetscBool keep)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  state->source.keep_axes = keep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDegree(DM dm, PetscInt degree)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(degree >= 1 && degree <= FASDG_MAX_DEGREE, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The degree %" PetscInt_FMT " is out of range. It must be from 1 to %d", degree, FASDG_MAX_DEGREE);
  state->request.degree = degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRefinement(DM dm, PetscInt count)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot refine %" PetscInt_FMT " times. Give -dm_refine 0 or more", count);
  state->request.refinement = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetLevels(DM dm, const char levels[])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(SetText(dm, levels, state->request.levels, sizeof(state->request.levels)));
  state->request.degree = state->request.refinement = 0; /* the last word counts */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetLocalLevels(DM dm, PetscInt count)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot have %" PetscInt_FMT " local levels. Give 0 or more", count);
  state->request.local_levels = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRefineBall(DM dm, const PetscReal centre[3], PetscReal radius)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCheck(radius > 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The ball to refine has the radius %g. Give a positive one", radius);
  PetscCall(PetscArraycpy(state->zone.ball, centre, 3));
  state->zone.ball[3] = radius;
  state->zone.disc = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRefineBoundary(DM dm, const char boundaries[])
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  PetscCall(SetText(dm, boundaries, state->zone.boundaries, sizeof(state->zone.boundaries)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRefineFunction(DM dm, DMFasdgFunction *function, void *context)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetUnset(dm, &state));
  state->zone.function = (FasdgFunction){function, NULL, context};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One value may stand for all directions. */
static PetscErrorCode CheckCount(MPI_Comm comm, const char option[], const char what[], int dim, PetscInt count)
{
  PetscFunctionBegin;
  PetscCheck(count == 1 || count == dim, comm, PETSC_ERR_ARG_SIZ,
             "%s needs %s %s with commas between them, or one for all directions%s", option, dim == 3 ? "three" : "two",
             what, count == 2 ? ". For a plane mesh, add -dm_fasdg_dim 2" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PerDirection(FasdgOptionItems PetscOptionsObject, const char option[], const char help[],
                                   const char function[], int dim, PetscReal values[3])
{
  PetscReal read[4] = {values[0], values[1], values[2]};
  PetscInt count = PetscOptionsObject->printhelp ? dim : 4;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsRealArray(option, help, function, read, &count, &given));
  if (given) PetscCall(CheckCount(PetscOptionsObject->comm, option, "numbers", dim, count));
  for (int a = 0; given && a < dim; a++) values[a] = read[count == 1 ? 0 : a];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RootOptions(DM dm, FasdgRootSource *source, FasdgOptionItems PetscOptionsObject)
{
  char text[PETSC_MAX_PATH_LEN] = "";
  PetscInt faces[4] = {4, 4, 4}, value;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-dm_fasdg_dim", "Dimension of the built-in root mesh, 2 or 3", "DMFasdgSetDimension",
                            FasdgSourceDimension(source), &value, &given));
  if (given) PetscCall(DMFasdgSetDimension(dm, value));
  const int dim = FasdgSourceDimension(source);
  PetscInt count = PetscOptionsObject->printhelp ? dim : 4;
  PetscBool axisymmetric;
  PetscCall(PetscOptionsBool("-dm_fasdg_axisymmetric", "Revolve a plane mesh about the y axis",
                             "DMFasdgSetAxisymmetric", source->axisymmetric, &axisymmetric, &given));
  if (given) PetscCall(DMFasdgSetAxisymmetric(dm, axisymmetric));
  PetscCall(PetscOptionsString("-dm_fasdg_shape", "Built-in root mesh: box, shell, diamond or kershaw",
                               "DMFasdgSetShape", shapes[source->shape], text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetShape(dm, text));
  PetscCall(PetscOptionsString("-dm_fasdg_filename", "File of the root mesh", "DMFasdgSetFilename", source->filename,
                               text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetFilename(dm, text));
  if (source->faces[0]) PetscCall(PetscArraycpy(faces, source->faces, 3));
  PetscCall(
      PetscOptionsIntArray("-dm_fasdg_faces", "Cells in each direction", "DMFasdgSetFaces", faces, &count, &given));
  if (given) PetscCall(CheckCount(PetscOptionsObject->comm, "-dm_fasdg_faces", "counts", dim, count));
  if (given) PetscCall(DMFasdgSetFaces(dm, count == 1 ? (PetscInt[]){faces[0], faces[0], faces[0]} : faces));
  PetscCall(PerDirection(PetscOptionsObject, "-dm_fasdg_lower", "Lower corner of the box", "DMFasdgSetBox", dim,
                         source->lower));
  PetscCall(PerDirection(PetscOptionsObject, "-dm_fasdg_upper", "Upper corner of the box", "DMFasdgSetBox", dim,
                         source->upper));
  PetscCall(PerDirection(PetscOptionsObject, "-dm_fasdg_grading", "Size of the last cell over the first",
                         "DMFasdgSetGrading", dim, source->grading));
  PetscCall(PetscOptionsReal("-dm_fasdg_kershaw_epsilon", "Distortion of the Kershaw mesh, 1 for none",
                             "DMFasdgSetKershawEpsilon", source->epsilon, &source->epsilon, NULL));
  PetscCall(PetscOptionsString("-dm_fasdg_periodic", "Periodic directions, such as x,z, or none", "DMFasdgSetPeriodic",
                               source->periodic, text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetPeriodic(dm, text));
  PetscCall(PetscOptionsString("-dm_fasdg_periodic_pairs", "Boundaries to join, such as left:right",
                               "DMFasdgSetPeriodicPairs", source->pairs, text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetPeriodicPairs(dm, text));
  PetscCall(PetscOptionsBool("-dm_fasdg_keep_axes", "Do not turn cells to match their neighbours", "DMFasdgSetKeepAxes",
                             source->keep_axes, &source->keep_axes, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMMeshOptions(DM dm, FasdgOptionItems PetscOptionsObject)
{
  DM_Fasdg *state;
  char text[PETSC_MAX_PATH_LEN] = "";
  PetscReal ball[5] = {0};
  PetscInt value = 0, count = PetscOptionsObject->printhelp ? 4 : 5;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  const FasdgRequest *request = &state->request;
  PetscCall(RootOptions(dm, &state->source, PetscOptionsObject));
  PetscCall(PetscOptionsString("-dm_fasdg_levels", "All levels, such as p1,p2,p4,h", "DMFasdgSetLevels",
                               request->levels, text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetLevels(dm, text));
  PetscCall(PetscOptionsInt("-dm_fasdg_degree", "Degree of the finest level, 1 to 32", "DMFasdgSetDegree",
                            request->degree ? request->degree : 4, &value, &given));
  if (given) PetscCall(DMFasdgSetDegree(dm, value));
  PetscCall(PetscOptionsInt("-dm_refine", "Subdivisions of the given cells", "DMFasdgSetRefinement",
                            request->refinement, &value, &given));
  if (given) PetscCall(DMFasdgSetRefinement(dm, value));
  PetscCall(PetscOptionsInt("-dm_fasdg_local_levels", "How many of the last levels are local", "DMFasdgSetLocalLevels",
                            request->local_levels, &value, &given));
  if (given) PetscCall(DMFasdgSetLocalLevels(dm, value));
  PetscCall(PetscOptionsRealArray("-dm_fasdg_refine_ball", "Local levels refine the ball x,y,z,r, or in a plane x,y,r",
                                  "DMFasdgSetRefineBall", ball, &count, &given));
  PetscCheck(!given || count == 3 || count == 4, PetscOptionsObject->comm, PETSC_ERR_ARG_SIZ,
             "-dm_fasdg_refine_ball needs four numbers, x,y,z,r, or in a plane three");
  if (given) PetscCall(DMFasdgSetRefineBall(dm, ball, ball[count - 1]));
  if (given) state->zone.disc = (PetscBool)(count == 3);
  PetscCall(PetscOptionsString("-dm_fasdg_refine_boundary", "Local levels refine at these boundaries",
                               "DMFasdgSetRefineBoundary", state->zone.boundaries, text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetRefineBoundary(dm, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
