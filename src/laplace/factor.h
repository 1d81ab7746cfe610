// A factorisation of the precision of the effects given the counts, H = Q + Z' W Z, where W is
// minus the second derivatives of the rows' log-likelihoods. Each is made for one prior, which it
// borrows.
#ifndef TALLYFIT_LAPLACE_FACTOR_H
#define TALLYFIT_LAPLACE_FACTOR_H

#include "core/sorted_rows.h"
#include "laplace/prior.h"

namespace tallyfit {

// What the gradient needs of the inverse of H.
class SelectedInverse {
 public:
  // In each row, the covariance of two of its predictors that have effects.
  Vector& covariance(Part a, Part b) { return a < b ? covariances_[b][a] : covariances_[a][b]; }
  const Vector& covariance(Part a, Part b) const {
    return a < b ? covariances_[b][a] : covariances_[a][b];
  }

  // The slope of -log |H| / 2 in each of the prior's parameters, with W held.
  Vector determinant_slopes;

 private:
  Parts<Parts<Vector>> covariances_;
};

class Factor {
 public:
  virtual ~Factor() = default;

  // Factors H at the prior's present parameters, and returns log |H|. If H is not clearly positive
  // definite the result is NaN, and what is factored is a matrix near it that is.
  virtual double compute(const LongTerms& terms) = 0;
  // H^-1 b, for the last H that was factored, even if the prior has changed since.
  virtual Matrix solve(Matrix b) const = 0;
  // `terms` and the prior must be as they were for compute().
  virtual void invert(const LongTerms& terms, SelectedInverse& out) = 0;
  // Whether compute() costs as much as many steps of the search for the mode.
  virtual bool is_costly() const = 0;
};

// Calls visit(part) for each part that has effects.
template <typename Visit>
void for_parts_with_effects(const Prior& prior, const Visit& visit) {
  for (const Part part : kParts) {
    if (prior.has_effects(part)) visit(part);
  }
}

}  // namespace tallyfit

#endif
