#include "plugin/pc/pcmg.h"
#include "plugin/dm/hierarchy.h"
#include <petsc/private/pcmgimpl.h>

static const char key[] = "fasdg pcmg";

typedef struct {
  struct _PCOps native;
  PetscErrorCode (*set_levels)(PC, PetscInt, MPI_Comm *);
  PetscInt wanted; /* levels */
  PetscBool placeholders, reading_options;

  FasdgProblem *problem;                                        /* that the matrices refer to */
  Mat operators[FASDG_MAX_LEVELS], transfers[FASDG_MAX_LEVELS]; /* referenced */
} Base;

static PetscErrorCode Get(PC pc, Base **base)
{
  return FasdgQuery((PetscObject)pc, key, base);
}

static PetscErrorCode DropProblem(Base *base)
{
  PetscFunctionBegin;
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) {
    PetscCall(MatDestroy(base->operators + l));
    PetscCall(MatDestroy(base->transfers + l));
  }
  base->problem = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGReset(PC pc)
{
  const PC_MG *mg = pc->data;
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  PetscCall(DropProblem(base));
  PetscCall(base->native.reset(pc));
  for (PetscInt l = 1; l < mg->nlevels; l++) /* the smoothers' DMs would keep the mesh alive */
    for (int up = 0; up < 2; up++) {
      const KSP ksp = up ? mg->levels[l]->smoothu : mg->levels[l]->smoothd;
      PetscCall(DMDestroy(&ksp->dm));
      if (ksp->pc) PetscCall(DMDestroy(&ksp->pc->dm));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smoothers have the Schwarz sweep from the start, so that its setters work. */
static PetscErrorCode MarkUnchosen(KSP ksp, PetscInt l)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, FASDG_UNCHOSEN_KSP));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, FASDG_UNCHOSEN_STEPS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, l ? PCFDSCHWARZ : FASDG_UNCHOSEN_PC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasUpPrefix(KSP up)
{
  const char *prefix = ((PetscObject)up)->prefix;
  const size_t length = prefix ? strlen(prefix) : 0;

  return (PetscBool)(length > 3 && !strcmp(prefix + length - 3, "up_"));
}

/* Puts an old solver in the place of the level's new one, with that one's prefix and indentation. */
static PetscErrorCode RestoreSolvers(PC pc, PC_MG_Levels *level, KSP down, KSP up)
{
  const PetscBool distinct = (PetscBool)(up != down && HasUpPrefix(up));
  const PetscObject fresh = (PetscObject)level->smoothd;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    const KSP ksp = i ? up : down;
    /* PCMG takes a lone level for a smoother. */
    PetscCall(KSPSetOptionsPrefix(ksp, level->level ? fresh->prefix : ((PetscObject)pc)->prefix));
    if (!level->level) PetscCall(KSPAppendOptionsPrefix(ksp, "mg_coarse_"));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp, fresh, 0));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)ksp->pc, fresh, 0));
  }
  if (distinct) PetscCall(KSPAppendOptionsPrefix(up, "up_"));
  PetscCall(KSPDestroy(&level->smoothd));
  level->smoothd = down;
  level->smoothu = up;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As PCMG names them under -pc_mg_log. */
static PetscErrorCode RegisterEvents(PC_MG_Levels *level)
{
  const char *const names[] = {"Setup", "Smooth", "Resid", "Interp"};
  PetscLogEvent *events[] = {&level->eventsmoothsetup, &level->eventsmoothsolve, &level->eventresidual,
                             &level->eventinterprestrict};
  char name[64];

  PetscFunctionBegin;
  for (int i = 0; i < (level->level ? 4 : 2); i++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "MG%s Level %" PetscInt_FMT, names[i], level->level));
    PetscCall(PetscLogEventRegister(name, PC_CLASSID, events[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillLevel(PC pc, PC_MG_Levels *level, PetscBool distinct_up)
{
  KSP up;

  PetscFunctionBegin;
  PetscCall(MarkUnchosen(level->smoothd, level->level));
  if (!distinct_up) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCMGGetSmootherUp(pc, level->level, &up));
  PetscCall(KSPAppendOptionsPrefix(up, "up_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG forgets most settings with its levels. This keeps them, and new levels copy the last old one. */
static PetscErrorCode Resize(PC pc, Base *base, PetscInt count)
{
  PC_MG *mg = pc->data;
  const PC_MG old = *mg;
  const PetscInt kept = PetscMin(count, old.nlevels);
  const PC_MG_Levels last = *old.levels[old.nlevels - 1];
  const PetscBool distinct_up = (PetscBool)(last.smoothu != last.smoothd && HasUpPrefix(last.smoothu));
  PetscInt cycles[FASDG_MAX_LEVELS];
  KSP down[FASDG_MAX_LEVELS], up[FASDG_MAX_LEVELS];

  PetscFunctionBegin;
  PetscCall(FasdgPCMGReset(pc));
  for (PetscInt l = 0; l < kept; l++) {
    cycles[l] = old.levels[l]->cycles;
    PetscCall(PetscObjectReference((PetscObject)(down[l] = old.levels[l]->smoothd)));
    if ((up[l] = old.levels[l]->smoothu) != down[l]) PetscCall(PetscObjectReference((PetscObject)up[l]));
  }
  mg->nlevels = -1; /* so that the prefixes are renewed even if the number is the same */
  PetscCall(base->set_levels(pc, count, NULL));
  mg->cyclesperpcapply = old.cyclesperpcapply;
  mg->default_smoothd = old.default_smoothd;
  mg->stageApply = old.stageApply;
  for (PetscInt l = 0; l < count; l++) {
    mg->levels[l]->cycles = l < kept ? cycles[l] : last.cycles;
    PetscCall(l < kept ? RestoreSolvers(pc, mg->levels[l], down[l], up[l]) : FillLevel(pc, mg->levels[l], distinct_up));
    if (last.eventsmoothsolve) PetscCall(RegisterEvents(mg->levels[l]));
  }
  base->placeholders = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMGSetLevels_Fasmg(PC pc, PetscInt count, MPI_Comm *comms)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  const PC_MG *mg = pc->data;
  PetscBool given = PETSC_TRUE;
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  if (base->reading_options) /* PCMG then calls this whether or not the option is there */
    PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_mg_levels", &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!comms, comm, PETSC_ERR_SUP,
             "All levels of fasmg live on the same ranks. Give NULL for the communicators");
  PetscCheck(count >= 1 && count <= FASDG_MAX_LEVELS, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The cycle cannot have %" PetscInt_FMT " levels. Give 1 to %d", count, (int)FASDG_MAX_LEVELS);
  base->wanted = count;
  if (base->placeholders || count != mg->nlevels) PetscCall(Resize(pc, base, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMGGetLevels_Fasmg(PC pc, PetscInt *count)
{
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  *count = base->placeholders ? -1 : ((PC_MG *)pc->data)->nlevels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Base(PC pc, PetscViewer viewer)
{
  PetscBool ascii;
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (base->problem) PetscCall(base->native.view(pc, viewer));
  else if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  the levels are chosen during set-up\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGCreate(PC pc)
{
  PC_MG *mg = pc->data;
  Base *base;

  PetscFunctionBegin;
  PetscCall(PetscNew(&base));
  *base = (Base){.native = *pc->ops, .wanted = PETSC_DECIDE, .placeholders = PETSC_TRUE};
  PetscCall(FasdgCompose((PetscObject)pc, key, base, NULL));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "PCMGSetLevels_C", &base->set_levels));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCMGSetLevels_C", PCMGSetLevels_Fasmg));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCMGGetLevels_C", PCMGGetLevels_Fasmg));
  PetscCall(base->set_levels(pc, 2, NULL));
  for (int l = 0; l < 2; l++) PetscCall(MarkUnchosen(mg->levels[l]->smoothd, l));
  mg->default_smoothd = PETSC_DECIDE; /* until PCMGSetNumberSmooth */
  pc->ops->view = PCView_Base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGDestroy(PC pc)
{
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  PetscCall(DropProblem(base));
  PetscCall(base->native.destroy(pc));
  PetscCall(PetscFree(base));
  PetscCall(FasdgCompose((PetscObject)pc, key, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGSetFromOptions(PC pc, FasdgOptionItems items)
{
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  base->reading_options = PETSC_TRUE;
  const PetscErrorCode error = base->native.setfromoptions(pc, items);
  base->reading_options = PETSC_FALSE;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the user has replaced on a level, or NULL. PETSc's getters fill in the restriction from the interpolation. */
static const char *Replaced(const Base *base, const PC_MG_Levels *level)
{
  const Mat A = base->operators[level->level], transfer = base->transfers[level->level];

  if (level->interpolate != transfer) return "interpolation";
  if (level->restrct && level->restrct != transfer) return "restriction";
  if (level->residual && level->residual != PCMGResidualDefault) return "residual";
  if (level->residualtranspose && level->residualtranspose != PCMGResidualTransposeDefault) return "residual";
  if (level->A && level->A != A) return "operator";
  for (int up = 0; up < 2; up++) {
    const PC pc = (up ? level->smoothu : level->smoothd)->pc;
    if (pc && pc->mat && pc->mat != A) return "operator";
  }
  return NULL;
}

PetscErrorCode FasdgPCMGGetRequest(PC pc, FasdgPCMGRequest *request)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  const PC_MG *mg = pc->data;
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  PetscCheck(mg->am == PC_MG_MULTIPLICATIVE, comm, PETSC_ERR_SUP,
             "The cycle of fasmg cannot be %s. Leave it multiplicative, where a solve begins with full multigrid, or "
             "use -pc_type mg",
             PCMGTypes[mg->am]);
  PetscCheck(mg->galerkin == PC_MG_GALERKIN_NONE || mg->galerkin == PC_MG_GALERKIN_EXTERNAL, comm, PETSC_ERR_SUP,
             "fasmg discretises the problem on each level, and forms no Galerkin operators. Leave out -pc_mg_galerkin");
  PetscCheck(!mg->adaptInterpolation && mg->coarseSpaceType == PCMG_ADAPT_NONE && !mg->compatibleRelaxation, comm,
             PETSC_ERR_SUP,
             "fasmg cannot adapt or monitor its interpolation. Use -pc_type mg for the -pc_mg_adapt options");
  PetscCheck(mg->cyclesperpcapply >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "fasmg cannot run %" PetscInt_FMT " cycles in an application. Give 1 or more", mg->cyclesperpcapply);
  for (PetscInt l = 0; l < mg->nlevels; l++) {
    const char *replaced = Replaced(base, mg->levels[l]);
    PetscCheck(!replaced, comm, PETSC_ERR_SUP,
               "fasmg cannot take another %s on level %" PetscInt_FMT ". Use -pc_type mg for levels of your own",
               replaced, l);
    PetscCheck(mg->levels[l]->cycles >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "The type of the cycle is invalid. Give -pc_mg_cycle_type v or w");
  }
  *request = (FasdgPCMGRequest){base->wanted, mg->default_smoothd};
  pc->ops->applyrichardson = NULL; /* PCMGSetType sets it, and KSPRICHARDSON would take it only without monitors */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGSetProblem(PC pc, FasdgProblem *problem)
{
  const PC_MG *mg = pc->data;
  const int count = problem->mesh->count;
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  PetscCall(base->placeholders || count != mg->nlevels ? Resize(pc, base, count) : FasdgPCMGReset(pc));
  pc->ops->applyrichardson = NULL;
  for (int l = 0; l < count; l++) {
    PetscCall(FasdgMatCreate((FasdgSystem){problem, l}, base->operators + l));
    PetscCall(PCMGSetResidual(pc, l, PCMGResidualDefault, base->operators[l]));
    if (l) PetscCall(FasdgMatCreateLevelTransfer(problem, l, base->transfers + l));
    if (l) PetscCall(PCMGSetInterpolation(pc, l, base->transfers[l]));
  }
  base->problem = problem;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPCMGHasProblem(PC pc, const FasdgProblem *problem, PetscBool *has)
{
  Base *base;

  PetscFunctionBegin;
  PetscCall(Get(pc, &base));
  *has = (PetscBool)(problem && base->problem == problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

FasdgPCMGLevel FasdgPCMGGetLevel(PC pc, int l)
{
  const PC_MG_Levels *level = ((PC_MG *)pc->data)->levels[l];

  return (FasdgPCMGLevel){level->A, level->smoothd, level->smoothu};
}

void FasdgPCMGDescribe(PC pc, FasdgCycle *cycle)
{
  const PC_MG *mg = pc->data;

  cycle->repetitions = mg->cyclesperpcapply;
  cycle->stage = mg->stageApply;
  for (PetscInt l = 0; l < mg->nlevels; l++) {
    const PC_MG_Levels *level = mg->levels[l];
    cycle->visits[l] = l > 1 ? level->cycles : 1;
    cycle->events[l] = (FasdgLevelEvents){level->eventsmoothsetup, level->eventsmoothsolve, level->eventresidual,
                                          level->eventinterprestrict};
  }
}

void FasdgPCMGSetView(PC pc, PetscErrorCode (*view)(PC, PetscViewer))
{
  ((PC_MG *)pc->data)->view = view;
}

PetscBool FasdgPCMGIsTwoLevelCycle(PC pc)
{
  const PC_MG *mg = pc->data;

  return (PetscBool)(mg->nlevels == 2 && mg->am == PC_MG_MULTIPLICATIVE && mg->cyclesperpcapply == 1 &&
                     !mg->levels[1]->eventsmoothsolve);
}
