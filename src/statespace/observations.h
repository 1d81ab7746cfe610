// The data, laid out by time, with the times grouped by which sites they lack.
#ifndef TALLYFIT_STATESPACE_OBSERVATIONS_H
#define TALLYFIT_STATESPACE_OBSERVATIONS_H

#include <vector>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

struct Pattern {
  std::vector<Index> missing;
  std::vector<Index> observed;
  std::vector<Index> times;

  // Whether it is cheaper to correct the full precision matrix than to factor the observed block.
  bool by_correction() const { return missing.size() <= observed.size(); }
  bool complete() const { return missing.empty(); }
  // The sites of the block that is inverted.
  const std::vector<Index>& block() const { return by_correction() ? missing : observed; }
  double count() const { return static_cast<double>(times.size()); }
};

class Observations {
 public:
  // `values` has a row per observation: the covariates, then the response. No site and time may
  // come twice.
  Observations(const MatrixView& values, const std::vector<Index>& site,
               const std::vector<Index>& time, Index sites, Index times);

  Index sites() const { return columns[0].rows(); }
  Index times() const { return columns[0].cols(); }
  Index width() const { return static_cast<Index>(columns.size()); }

  // Forms the cross-products between sites once, where that pays, for quadratic_form() to reuse.
  void cache_moments(const Runtime& runtime);
  // The sum of W[t]' a W[t] over the times that go by correction, for a symmetric d x d matrix a.
  Matrix quadratic_form(const Matrix& a, const Runtime& runtime) const;
  // Z - X beta, with 0 where missing.
  Matrix residuals(const Vector& beta) const;

  std::vector<Matrix> columns;  // the columns of W = [X, Z], each d x T, with 0 where missing
  std::vector<Pattern> patterns;
  std::vector<Index> pattern_of;  // for each time
  Index count;

 private:
  Vector corrected_;  // 1 for the times that go by correction, else 0
  std::vector<Matrix> moments_;
};

}  // namespace tallyfit

#endif
