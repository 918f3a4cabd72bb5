#include "kernel/block.h"

/* Takes the nodes from `first` on that have a place, and says how wide a run they need. */
static int TakeRun(int most, int nodes, int first, uint16_t spare, int places[], FasdgRun *run)
{
  int width = 1;

  for (int t = 1; t < most && first + t < nodes; t++)
    if (places[first + t] >= 0) width = t > 1 ? 4 : 2;
  run->first = (uint16_t)PetscMin(first, nodes - width);
  for (int t = 0; t < width; t++) {
    run->places[t] = places[run->first + t] < 0 ? spare : (uint16_t)places[run->first + t];
    places[run->first + t] = -1;
  }
  return width;
}

PetscErrorCode FasdgBlockCreate(FasdgPrecision precision, int n, int nodes, const int from[3], const int extent[3],
                                int first, const int stride[3], int spare, FasdgBlock *block)
{
  const int total = extent[0] * extent[1] * extent[2], lanes = FasdgLaneCount(precision);
  int *places, *widths, count = 0, placed = 0;
  FasdgRun *runs;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(nodes, &places, total, &widths, total, &runs));
  for (int node = 0; node < nodes; node++) places[node] = -1;
  for (int k = 0; k < extent[2]; k++)
    for (int j = 0; j < extent[1]; j++)
      for (int i = 0; i < extent[0]; i++)
        places[from[0] + i + n * (from[1] + j + n * (from[2] + k))] =
            lanes * (first + i * stride[0] + j * stride[1] + k * stride[2]);
  for (int node = 0; node < nodes; node++) {
    if (places[node] < 0) continue;
    widths[count] =
        TakeRun((int)(16 / FasdgRealSize(precision)), nodes, node, (uint16_t)(lanes * spare), places, runs + count);
    count++;
  }
  PetscCall(PetscMalloc1(count + 1, &block->runs));
  for (int kind = 0; kind < 3; kind++) {
    for (int i = 0; i < count; i++)
      if (widths[i] == 4 >> kind) block->runs[placed++] = runs[i];
    block->ends[kind] = placed;
  }
  PetscCall(PetscFree3(places, widths, runs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
