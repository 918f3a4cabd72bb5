#define _POSIX_C_SOURCE 200809L /* for uselocale */
#include "base/c_locale.h"
#include <locale.h>

static _Thread_local int depth;
static _Thread_local locale_t plain, former;

void FasdgCLocaleEnter(void)
{
  if (depth++) return;
  plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  former = uselocale(plain);
}

PetscErrorCode FasdgCLocaleLeave(PetscErrorCode result)
{
  if (--depth) return result;
  (void)uselocale(former);
  if (plain) freelocale(plain);
  return result;
}
