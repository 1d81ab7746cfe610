// The GARMA recursion. With z = log(max(y, threshold)), m the regression's linear predictor, and
// s = eta - m:
//
//   s[t] = sum_j phi[j] u[t - j] + sum_j theta[j] e[t - j],   u = z - m,   e = u - s
//
// Before the longest lag, s = e = 0. Where y is missing, eta stands in for z, so u = s and e = 0.
// That is cheap but biased, and so only finds starts for the likelihood in summed.h.
#ifndef TALLYFIT_FEEDBACK_GARMA_RECURSION_H
#define TALLYFIT_FEEDBACK_GARMA_RECURSION_H

#include <algorithm>
#include <vector>

#include "core/distribution.h"

namespace tallyfit {

struct Lags {
  // Each is ascending.
  std::vector<Index> ar;
  std::vector<Index> ma;

  Index p() const { return static_cast<Index>(ar.size()); }
  Index q() const { return static_cast<Index>(ma.size()); }
  Index longest() const { return std::max(ar.empty() ? 0 : ar.back(), ma.empty() ? 0 : ma.back()); }
  // Whether the roots of 1 + sum theta[j] B^ma[j] lie outside the unit circle.
  bool is_invertible(const double* theta) const;
};

class Recursion {
 public:
  Recursion(const Lags& lags, Index length)
      : s(Vector::Zero(length)), u(s), e(s), lags_(lags), longest_(lags.longest()) {}

  // `arma` is phi, then theta.
  double predict(const double* arma, Index t) {
    double sum = 0.0;
    if (t >= longest_) {
      const Index p = lags_.p();
      for (Index j = 0; j < p; ++j) {
        sum += arma[j] * u[t - lags_.ar[j]];
      }
      for (Index j = 0; j < lags_.q(); ++j) {
        sum += arma[p + j] * e[t - lags_.ma[j]];
      }
    }
    s[t] = sum;
    return sum;
  }

  // `deviation` is z - m, or NaN where y is missing.
  void observe(Index t, double deviation) {
    const bool missing = std::isnan(deviation);
    u[t] = missing ? s[t] : deviation;
    e[t] = missing || t < longest_ ? 0.0 : deviation - s[t];
  }

  void filter(const double* arma, const Vector& deviations) {
    for (Index t = 0; t < deviations.size(); ++t) {
      predict(arma, t);
      observe(t, deviations[t]);
    }
  }

  Vector s;
  Vector u;
  Vector e;

 private:
  Lags lags_;
  Index longest_;
};

// z, with NaN kept.
Vector log_thresholded(const Vector& y, double threshold);

}  // namespace tallyfit

#endif
