// A matrix G whose rows are those of some designs, side by side, each multiplied by a number of its
// own: the scores of a regression, or the gradients of its predictions. Products with G are taken a
// block at a time, so that it is never formed.
#ifndef TALLYFIT_CORE_SCALED_ROWS_H
#define TALLYFIT_CORE_SCALED_ROWS_H

#include <vector>

#include "core/design.h"

namespace tallyfit {

class ScaledRows {
 public:
  explicit ScaledRows(Index rows) : rows_(rows) {}

  // Appends columns. A null column is all ones, and so is a null `scale`. Both are borrowed.
  void add(const Columns& x, const double* scale);

  // The diagonal of G V G'.
  Vector quadratic_forms(const Matrix& v, const Runtime& runtime) const;
  // The squared length of each row of G B. It keeps the digits that V = B B' would lose.
  Vector squared_norms(const Matrix& b, const Runtime& runtime) const;
  // (G B)' (G B)
  Matrix gram(const Matrix& b, const Runtime& runtime) const;

 private:
  Index width() const { return static_cast<Index>(columns_.size()); }
  Matrix block(Index first, Index count) const;
  Matrix block_times(const Matrix& b, Index first, Index count) const;

  Index rows_;
  std::vector<const double*> columns_, scales_;
};

}  // namespace tallyfit

#endif
