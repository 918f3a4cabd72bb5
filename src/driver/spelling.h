/* Finds what a misspelt word was meant to be. */
#ifndef FASDG_DRIVER_SPELLING_H
#define FASDG_DRIVER_SPELLING_H

#include "driver.h"

/* The best of the candidates that have been offered for a word. */
typedef struct {
  const char *word;
  char best[320]; /* empty before the first offer */
  int distance;   /* letters to add, drop, change or swap, in any case */
} Guess;

void GuessOffer(Guess *guess, const char candidate[]);

/* Offers each word of a text that has blanks between them. */
void GuessOfferAll(Guess *guess, const char candidates[]);

/* Whether the word is a slip of the pen for the best candidate. */
PetscBool GuessIsClose(const Guess *guess);

/* Fails on an option that is close to one of fasdg's own. */
PetscErrorCode RefuseMisspeltOptions(MPI_Comm comm);

/* Call it last. */
PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm);

#endif
