/* How derived data are kept in step with what they come from, as in make.

   Data carry the stamp of their last change, and whatever is derived from them the stamp of its making. It is out of
   date if that is the earlier one. Zero is earlier than any stamp, and so means "never made". Each rank counts for
   itself, but stamps that are taken in collective calls have the same order on all.

   What cannot check a stamp before each use, such as a PETSc matrix, is an observer: it is called after each change. */
#ifndef FASDG_STAMP_H
#define FASDG_STAMP_H

#include "base/base.h"

typedef int64_t FasdgStamp;

/* A stamp that is later than all before it. */
FasdgStamp FasdgNow(void);

typedef struct {
  PetscErrorCode (*call)(void *context);
  void *context;
} FasdgObserver;

/* Starts as {0}, and holds no memory while it is empty. */
typedef struct {
  size_t count;
  FasdgObserver *items;
} FasdgObservers;

PetscErrorCode FasdgObserversAdd(FasdgObservers *observers, FasdgObserver observer);

/* Removes those with this context, if there are any. */
PetscErrorCode FasdgObserversRemove(FasdgObservers *observers, const void *context);

/* Calls all in the order in which they were added, even if one fails, and returns the first failure. */
PetscErrorCode FasdgObserversNotify(const FasdgObservers *observers);

#endif
