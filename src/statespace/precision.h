// The precision of the errors at each time. With Q the inverse of the full Sigma, a time that lacks
// the sites M has, padded with zeros,
//
//   Q[t] = Q - Q[, M] inverse(Q[M, M]) Q[M, ],   log |Sigma[O, O]| = log |Sigma| + log |Q[M, M]|
//
// so Sigma is factored once, and each pattern of gaps costs only a small inverse. That reduces
// every time to p dimensions, in which the filter runs.
#ifndef TALLYFIT_STATESPACE_PRECISION_H
#define TALLYFIT_STATESPACE_PRECISION_H

#include <vector>

#include "statespace/observations.h"

namespace tallyfit {

// All that the filter needs of the data, with W = [X, Z].
struct Collapsed {
  std::vector<Matrix> information;  // K' Q[t] K for each pattern
  std::vector<Matrix> signal;       // for each column of W, K' Q[t] W[t] as p x T
  Matrix quadratic;                 // the sum of W[t]' Q[t] W[t]
  double log_determinant;           // the sum of log |Sigma[O, O]|
};

Matrix rows_of(const Matrix& a, const std::vector<Index>& rows);
Matrix block_of(const Matrix& a, const std::vector<Index>& sites);

class Precision {
 public:
  Precision(Matrix sigma, const Observations& data, const Runtime& runtime);

  // False if some matrix was not positive definite; nothing else may then be used.
  bool ok() const { return std::isfinite(log_determinant_); }
  const Matrix& sigma() const { return sigma_; }
  const Matrix& full() const { return full_; }
  // The inverse of Q[M, M] or of Sigma[O, O], as the pattern goes.
  const Matrix& block_inverse(Index pattern) const { return inverses_[pattern]; }

  // Q[t] b, for the pattern with that index.
  Matrix solve(Index index, const Matrix& b) const;
  Collapsed collapse(const Matrix& loadings) const;

  // The derivative of the log-likelihood in Sigma, by Fisher's identity. `errors` is the smoothed
  // Z - X beta - K Y (anything where missing), and `spread` has for each pattern the sum over its
  // times of the states' smoothed covariance.
  Matrix score(Matrix errors, const Matrix& loadings, const std::vector<Matrix>& spread) const;

 private:
  template <typename Task>
  void for_patterns(const Task& task) const;
  Matrix collapse_pattern(Index index, const Matrix& loadings, const Matrix& q_loadings,
                          Collapsed& out) const;
  void absorb_errors(Index index, Matrix& errors, Matrix& block) const;

  const Observations& data_;
  Runtime runtime_;
  Matrix sigma_;
  Matrix full_;
  std::vector<Matrix> inverses_;
  double log_determinant_;
};

}  // namespace tallyfit

#endif
