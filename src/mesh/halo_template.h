/* Template: packing for halo.c. PetscSF would add single-precision values one MPI call at a time. */

static void T(Pack)(const FasdgHalo *halo, const void *owned, void *buffer)
{
  for (PetscInt i = 0; i < halo->shared; i++) ((Real *)buffer)[i] = ((const Real *)owned)[halo->owned[i]];
}

static void T(AddReturned)(const FasdgHalo *halo, const struct FasdgHaloBuffers *buffers, void *owned)
{
  for (PetscInt i = 0; i < halo->shared; i++) ((Real *)owned)[halo->owned[i]] += ((const Real *)buffers->returned)[i];
  memset(buffers->out, 0, halo->size * sizeof(Real));
}
