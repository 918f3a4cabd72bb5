/* What the DM's functions for SNES and TS, the convergence test and the SNES fasmg share. All are collective.

   The DM owns the nonlinear problem, and makes it on first use. A Jacobian matrix references a problem of its own,
   which each evaluation updates. So does the SNES fasmg, for the linearisations of its cycle. */
#ifndef FASDG_SNES_H
#define FASDG_SNES_H

#include "plugin/dm/dm.h"

PetscErrorCode SNESCreate_Fasmg(SNES snes);

/* N(u) - load, and its Jacobian with `shift` added to kappa. */
PetscErrorCode FasdgFormResidual(FasdgNonlinear *nonlinear, Vec u, Vec F);
PetscErrorCode FasdgFormJacobian(FasdgNonlinear *nonlinear, Vec u, PetscReal shift, Mat A, Mat B);

/* Gives a SNES a linear solver and a convergence test, unless it has the user's. */
PetscErrorCode FasdgSNESSetDefaults(SNES snes);

/* Whether the function of a SNES is the DM's steady one or a stage of its TS. */
PetscErrorCode FasdgSNESHasEquation(SNES snes, PetscBool *has);

/* That equation, as N(u) + shift M u = load + b. The caller destroys b, which may be NULL. */
PetscErrorCode FasdgSNESGetEquation(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b);

/* The same two for the steady problem only, and for a stage only. */
PetscErrorCode FasdgSNESIsSteady(SNES snes, PetscBool *steady);
PetscErrorCode FasdgSNESGetSteady(SNES snes, FasdgNonlinear **nonlinear);
PetscErrorCode FasdgSNESIsStage(SNES snes, PetscBool *stage);
PetscErrorCode FasdgSNESGetStage(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b);

/* The residual at a point that may be outside the domain of a nonlinear coefficient. The norm is then infinite. */
PetscErrorCode FasdgSNESTryResidual(SNES snes, Vec x, Vec F, PetscReal *norm);

/* Gives a solver, which is created if NULL, the Jacobian of that equation at the iterate. */
PetscErrorCode FasdgSNESLinearise(SNES snes, KSP *ksp);

/* A damped step with such a solver, which is NULL for the first of a solve. Updates the iterate and its residual, and
   leaves the full step in vec_sol_update. If it finds none, it sets the reason. */
PetscErrorCode FasdgSNESNewtonStep(SNES snes, KSP *ksp);

PetscBool FasdgSNESHasBounds(SNES snes);

#endif
