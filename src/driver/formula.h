/* Formulas in x, y, z, t and u, by muParser. A build without it takes numbers only. */
#ifndef FASDG_DRIVER_FORMULA_H
#define FASDG_DRIVER_FORMULA_H

#include "driver.h"

/* The places of the variables, after x, y and z. */
enum { VARIABLE_T = 3, VARIABLE_U, VARIABLES };
enum { USES_T = 1 << VARIABLE_T, USES_U = 1 << VARIABLE_U };

typedef struct {
  unsigned uses;      /* a bit for each variable */
  PetscReal constant; /* the value, if it uses none */
  PetscReal variables[VARIABLES];
  void *parser;
} Formula;

/* Messages name the option. */
PetscErrorCode FormulaCreate(MPI_Comm comm, const char option[], const char text[], Formula **formula);
PetscErrorCode FormulaDestroy(Formula **formula);

PetscReal FormulaValue(Formula *formula, const PetscReal variables[VARIABLES]);

#endif
