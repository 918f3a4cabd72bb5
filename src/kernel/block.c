#include "kernel/block.h"

PetscErrorCode FasdgBlockCreate(FasdgPrecision precision, int n, const int from[3], const int extent[3], int first,
                                const int stride[3], FasdgBlock *block)
{
  const int total = extent[0] * extent[1] * extent[2];
  const int row = extent[0] < n ? extent[0] : extent[1] < n ? n * extent[1] : total; /* nodes that follow each other */
  int count = 0, done = 0;                                                           /* of each row */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(total, &block->runs));
  for (int kind = 0; kind < 3; kind++) {
    const int width = 4 >> kind;
    for (; width * FasdgRealSize(precision) <= 16 && done + width <= row; done += width)
      for (int start = done; start < total; start += row, count++)
        for (int t = width - 1; t >= 0; t--) {
          const int i = (start + t) % extent[0], j = (start + t) / extent[0] % extent[1];
          const int k = (start + t) / (extent[0] * extent[1]);
          block->runs[count].first = (uint16_t)(from[0] + i + n * (from[1] + j + n * (from[2] + k)));
          block->runs[count].places[t] =
              (uint16_t)(FasdgLaneCount(precision) * (first + i * stride[0] + j * stride[1] + k * stride[2]));
        }
    block->ends[kind] = count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
