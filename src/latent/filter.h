// A filter that takes in the counts one by one, and after each keeps the normal law with the true
// mean and variance of its eta. It stays close on sparse counts, where a mode and its curvature do
// not, and the chances of the counts give a second estimate of the likelihood.
#ifndef TALLYFIT_LATENT_FILTER_H
#define TALLYFIT_LATENT_FILTER_H

#include "latent/counts.h"
#include "latent/model.h"

namespace tallyfit {

class CountFilter {
 public:
  // It begins before the first time. `fixed` is the panel of x' beta + offset.
  CountFilter(const LatentProcess& prior, const Counts& counts, const Matrix& fixed,
              const Runtime& runtime);

  // Moves on by so many times, past any counts that they have.
  void advance(Index steps);
  // Takes in the counts of the present time.
  void update();

  // Of (x_u, v) at the present time.
  const Vector& mean() const { return mean_; }
  const Matrix& covariance() const { return covariance_; }
  double loglik() const { return loglik_; }

  // Panels of the law that each eta had when its count's turn came: given the earlier times, and
  // the earlier sites of its own. NaN at the gaps.
  const Matrix& turn_means() const { return turn_means_; }
  const Matrix& turn_variances() const { return turn_variances_; }

 private:
  const LatentProcess& prior_;
  const Counts& counts_;
  const Matrix& fixed_;
  Runtime runtime_;
  Index time_ = -1;
  Vector mean_;
  Matrix covariance_, stack_, scaled_;
  Matrix turn_means_, turn_variances_;
  double loglik_ = 0.0;
};

}  // namespace tallyfit

#endif
