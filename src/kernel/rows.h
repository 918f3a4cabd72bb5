/* Template: work on short rows. With a constant length a row becomes a few whole vectors of falling width. Unlike
   masked ones, they touch nothing beyond the row, so a row never waits for the store of the one before it. */

#ifndef FASDG_PIECES
  #define FASDG_LANES(bytes) ((int)((bytes) / sizeof(Real)))
  #define FASDG_PIECE(bytes, statement)                                                                                \
    {                                                                                                                  \
      typedef Real Piece __attribute__((vector_size(bytes), aligned(sizeof(Real)), may_alias));                        \
      statement;                                                                                                       \
      i += FASDG_LANES(bytes);                                                                                         \
    }

  /* Runs a statement for the pieces of a row. They start at i, and PIECE(array, index) is an array's. */
  #define FASDG_PIECES(length, statement)                                                                              \
    do {                                                                                                               \
      int i = 0;                                                                                                       \
      while (i + FASDG_LANES(FASDG_VECTOR_BYTES) <= (length)) FASDG_PIECE(FASDG_VECTOR_BYTES, statement)               \
      if (FASDG_VECTOR_BYTES > 32 && (length)&FASDG_LANES(32)) FASDG_PIECE(32, statement)                              \
      if ((length)&FASDG_LANES(16)) FASDG_PIECE(16, statement)                                                         \
      if (sizeof(Real) < 8 && (length)&2) FASDG_PIECE(8, statement)                                                    \
      if ((length)&1) {                                                                                                \
        typedef Real Piece;                                                                                            \
        statement;                                                                                                     \
      }                                                                                                                \
    } while (0)
  #define PIECE(array, index) (*(Piece *)((array) + (index)))
#endif

FASDG_INLINE void T(RowCopy)(int length, const Real *from, Real *to)
{
  FASDG_PIECES(length, PIECE(to, i) = PIECE(from, i));
}

FASDG_INLINE void T(RowAdd)(int length, const Real *from, Real *to)
{
  FASDG_PIECES(length, PIECE(to, i) += PIECE(from, i));
}

FASDG_INLINE void T(RowAddScaled)(int length, Real weight, const Real *from, Real *to)
{
  FASDG_PIECES(length, PIECE(to, i) += weight * PIECE(from, i));
}

FASDG_INLINE void T(RowAddWeighted)(int length, const Real *weights, const Real *from, Real *to)
{
  FASDG_PIECES(length, PIECE(to, i) += PIECE(weights, i) * PIECE(from, i));
}
