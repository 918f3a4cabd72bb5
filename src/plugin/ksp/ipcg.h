/* The KSP ipcg. */
#ifndef FASDG_KSP_IPCG_H
#define FASDG_KSP_IPCG_H

#include <petscksp.h>

/* Under this key KSPIPCG leaves the norm on its residual, which saves PCFASMG a pass and a reduction. */
extern PetscInt FasdgNormKey;

PetscErrorCode KSPCreate_IPCG(KSP ksp);

#endif
