#include "flow.h"
#include "launch.h"

static const char help[] =
    "Solves the incompressible Navier-Stokes equations on the multilevel mesh:\n"
    "  fasdg-flow -case beltrami -dm_fasdg_degree 6 -dt 0.002\n"
    "  mpiexec -n 2 fasdg-flow -case cylinder -dm_fasdg_filename cylinder.msh -forces forces.csv\n"
    "The two solvers take options with the prefixes -pressure_ and -velocity_.\n\n";

static PetscErrorCode Run(Flow *flow)
{
  Output output;
  PetscBool helping;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasHelp(NULL, &helping));
  if (helping) PetscFunctionReturn(0);
  PetscCall(OutputOpen(flow, &output));
  while (!Finished(flow)) {
    PetscCall(Step(flow));
    PetscCall(OutputStep(flow, &output));
  }
  PetscCall(OutputClose(flow, &output));
  PetscCall(Report(flow, &output));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Flow flow;

  Launch("fasdg-flow", &argc, &argv, help);
  PetscCall(FlowCreate(PETSC_COMM_WORLD, &flow));
  PetscCall(Run(&flow));
  PetscCall(FlowDestroy(&flow));
  PetscCall(Finalize());
  return flow.failure[0] != 0;
}
