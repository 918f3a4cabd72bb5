/* Includes the file FASDG_TEMPLATE once for each precision. It writes Real for the type, and T(Name) for its names. */
#include "kernel/precision.h"

#define Real double
#define T(name) name##Double
#include FASDG_TEMPLATE
#undef Real
#undef T

#define Real float
#define T(name) name##Single
#include FASDG_TEMPLATE
#undef Real
#undef T

#undef FASDG_TEMPLATE
