/* Pictures, values at points, and integrals over boundaries. */
#include "fields/surface.h"
#include "io/picture.h"
#include "mesh/locate.h"
#include "plugin/dm/files.h"
#include <strings.h>

static PetscErrorCode CheckFields(const FasdgProblem *problem, PetscInt count, const DMFasdgField fields[])
{
  const MPI_Comm comm = problem->mesh->comm;

  PetscFunctionBegin;
  PetscCheck(count >= 0 && (fields || !count), comm, PETSC_ERR_ARG_WRONG, "Give an array of fields, or the count 0");
  for (const DMFasdgField *field = fields; count && field < fields + count; field++) {
    PetscCheck(field->name && *field->name, comm, PETSC_ERR_ARG_WRONG, "A field has no name. Give it one");
    PetscCheck(!field->components[1] == !field->components[2] ||
                   (field->components[1] && problem->mesh->root->dim == 2),
               comm, PETSC_ERR_ARG_WRONG,
               "The field \"%s\" has two components. Give one or three, or in a plane the first two", field->name);
    for (int c = 0; c < 3; c++)
      if (!c || field->components[c]) PetscCall(FasdgCheckVec(problem, field->components[c]));
    for (const DMFasdgField *other = fields; other < field; other++)
      PetscCheck(strcmp(other->name, field->name) != 0, comm, PETSC_ERR_ARG_WRONG,
                 "Two fields are named \"%s\". Give each its own name", field->name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgWritePicture(DM dm, const char filename[], PetscReal time, PetscInt count,
                                   const DMFasdgField fields[])
{
  const char *dot = filename ? strrchr(filename, '.') : NULL;
  FasdgPictureField *open;
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCheck(dot && (!strcasecmp(dot, ".vtu") || !strcasecmp(dot, ".pvd")), mesh->comm, PETSC_ERR_ARG_WRONG,
             "Cannot write a picture named \"%s\". End the name in .vtu, or in .pvd for a time series",
             filename ? filename : "");
  PetscCheck(isfinite(time), mesh->comm, PETSC_ERR_ARG_OUTOFRANGE, "A picture's time is %g. Give a finite one", time);
  PetscCall(CheckFields(problem, count, fields));
  PetscCall(PetscCalloc1(count, &open));
  for (PetscInt i = 0; i < count; i++) {
    open[i] = (FasdgPictureField){.name = fields[i].name, .components = fields[i].components[1] ? 3 : 1};
    for (int c = 0; c < 3 && fields[i].components[c]; c++)
      PetscCall(VecGetArrayRead(fields[i].components[c], open[i].values + c));
  }
  const FasdgPicture picture = {mesh, time, count, open};
  const PetscErrorCode error = (strcasecmp(dot, ".pvd") ? FasdgPictureWrite : FasdgSeriesAdd)(&picture, filename);
  for (PetscInt i = 0; i < count; i++)
    for (int c = 0; c < 3 && fields[i].components[c]; c++)
      PetscCall(VecRestoreArrayRead(fields[i].components[c], open[i].values + c));
  PetscCall(PetscFree(open));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies of the vectors that a VTK viewer has been given since it was last flushed. */
typedef struct {
  PetscReal time;
  PetscInt count;
  DMFasdgField *fields;
} Queue;

static const char queue_key[] = "fasdg_queue", locator_key[] = "fasdg_locator";

static FASDG_DESTRUCTOR(DestroyQueue, argument)
{
  Queue *queue = FASDG_DESTROYED(argument);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < queue->count; i++) PetscCall(VecDestroy(queue->fields[i].components));
  PetscCall(PetscFree(queue->fields));
  PetscCall(PetscFree(queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failure there is no queue, so that the viewer can still be destroyed. */
static PetscErrorCode Flush(PetscObject dm, PetscViewer viewer)
{
  const char *filename;
  Queue *queue;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)viewer, queue_key, &queue));
  if (!queue) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  const PetscErrorCode error = DMFasdgWritePicture((DM)dm, filename, queue->time, queue->count, queue->fields);
  PetscCall(FasdgCompose((PetscObject)viewer, queue_key, NULL, NULL));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Enqueue(Queue *queue, Vec v)
{
  const char *name;
  PetscInt i = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetName((PetscObject)v, &name));
  while (i < queue->count && strcmp(queue->fields[i].name, name) != 0) i++;
  if (i == queue->count) {
    PetscCall(FasdgExtend(queue->count, sizeof(DMFasdgField), &queue->fields));
    DMFasdgField *field = queue->fields + queue->count++;
    PetscCall(VecDuplicate(v, field->components));
    PetscCall(PetscObjectSetName((PetscObject)field->components[0], name));
    PetscCall(PetscObjectGetName((PetscObject)field->components[0], &field->name));
  }
  PetscCall(VecCopy(v, queue->fields[i].components[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgViewPicture(DM dm, Vec v, PetscViewer viewer)
{
  FasdgProblem *problem;
  DM_Fasdg *first = NULL;
  PetscObject other;
  Queue *queue;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(PetscViewerVTKGetDM(viewer, &other));
  if (other) PetscCall(FasdgQuery(other, DMFASDG, &first));
  PetscCheck(!other || (first && first->problem->mesh == problem->mesh), problem->mesh->comm, PETSC_ERR_ARG_INCOMP,
             "A VTK file holds one mesh, and this viewer has another already. Open a second viewer");
  PetscCall(FasdgQuery((PetscObject)viewer, queue_key, &queue));
  if (!queue) {
    PetscCall(PetscNew(&queue));
    PetscCall(FasdgCompose((PetscObject)viewer, queue_key, queue, DestroyQueue));
    PetscCall(PetscObjectReference((PetscObject)dm)); /* the viewer drops one for each of its fields */
    PetscCall(PetscViewerVTKAddField(viewer, (PetscObject)dm, Flush, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_FALSE,
                                     (PetscObject)dm));
  }
  PetscCall(DMGetOutputSequenceNumber(dm, NULL, &queue->time));
  if (v) PetscCall(Enqueue(queue, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FASDG_DESTRUCTOR(DestroyLocator, argument)
{
  void *locator = FASDG_DESTROYED(argument);

  return PetscFree(locator);
}

PetscErrorCode FasdgDMGetLocator(DM dm, FasdgLocator **locator)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)dm, locator_key, locator));
  if (*locator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgLocatorCreate(problem->mesh->root, locator));
  PetscCall(FasdgCompose((PetscObject)dm, locator_key, *locator, DestroyLocator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgEvaluate(DM dm, Vec u, PetscInt count, const PetscReal points[], PetscScalar values[],
                               PetscBool found[])
{
  const PetscScalar *array;
  FasdgProblem *problem;
  FasdgLocator *locator;
  FasdgFault fault = {0};
  PetscBool *inside;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, u));
  if (count != (int32_t)count || count < 0 || (count && (!points || !values)))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_WRONG, "Give arrays of points and values, and a count from 0 to 2^31 - 1");
  PetscCall(FasdgFaultRaise(problem->mesh->comm, &fault));
  PetscCall(FasdgDMGetLocator(dm, &locator));
  PetscCall(PetscMalloc1(count, &inside));
  PetscCall(VecGetArrayRead(u, &array));
  PetscCall(FasdgEvaluate(problem->mesh, locator, array, (int32_t)count, points, values, inside));
  PetscCall(VecRestoreArrayRead(u, &array));
  for (size_t i = 0; points && i < (size_t)count; i++)
    if (found) found[i] = inside[i];
    else if (!inside[i])
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                     "The point (%g, %g, %g) is outside the mesh. Move it, or pass an array `found`", points[3 * i],
                     points[3 * i + 1], points[3 * i + 2]);
  PetscCall(PetscFree(inside));
  PetscCall(FasdgFaultRaise(problem->mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flux, or else the four integrals of FasdgSurfaceIntegrate. */
static PetscErrorCode Integrate(DM dm, const char boundaries[], Vec u, PetscBool flux, PetscReal results[])
{
  const PetscScalar *array = NULL;
  FasdgProblem *problem;
  PetscBool *selected;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCheck(boundaries && *boundaries, mesh->comm, PETSC_ERR_ARG_WRONG,
             "The list of boundaries is empty. Give names or numbers, or all");
  if (u || flux) PetscCall(FasdgCheckVec(problem, u));
  if (u) PetscCall(VecGetArrayRead(u, &array));
  PetscCall(PetscCalloc1(mesh->root->boundary_count, &selected));
  PetscErrorCode error = FasdgRootSelectBoundaries(mesh->comm, mesh->root, boundaries, selected);
  if (!error && flux) error = FasdgDMGetProblemAt(dm, array, &problem);
  if (!error)
    error = flux ? FasdgSurfaceFlux(problem, selected, array, results)
                 : FasdgSurfaceIntegrate(mesh, selected, array, results);
  PetscCall(PetscFree(selected));
  if (u) PetscCall(VecRestoreArrayRead(u, &array));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgIntegrateBoundary(DM dm, const char boundaries[], Vec u, PetscScalar *integral,
                                        PetscScalar with_normal[3])
{
  PetscReal sums[4] = {0};

  PetscFunctionBegin;
  PetscCall(Integrate(dm, boundaries, u, PETSC_FALSE, sums));
  if (with_normal) PetscCall(PetscArraycpy(with_normal, sums, 3));
  if (integral) *integral = sums[3];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeFlux(DM dm, const char boundaries[], Vec u, PetscScalar *flux)
{
  return Integrate(dm, boundaries, u, PETSC_TRUE, flux);
}
