// The normal law of any sums of the effects, given all the counts or those up to a time.
#ifndef TALLYFIT_LATENT_PREDICT_H
#define TALLYFIT_LATENT_PREDICT_H

#include <vector>

#include "latent/counts.h"
#include "latent/model.h"

namespace tallyfit {

// Each target is one of the `sums` at a time. A sum is a column of weights: for a[t], for each
// u[s], and for each w[s, t].
struct LatentTargets {
  Matrix sums;
  std::vector<Index> sum;
  std::vector<Index> time;  // ascending
  bool joint;               // whether to keep the covariances within each time
};

struct LatentMoments {
  Vector mean;
  Vector variance;
  // The sum over the sparse cells of dW / deta times their squared covariance with the target.
  Vector skew;
  std::vector<Matrix> covariances;  // for each distinct time
  // These are the filter's.
  double loglik = kNaN;
  Matrix turn_means;
  Matrix turn_variances;
};

// By the filter: given the counts up to each target's time, or with `ahead` those before it. The
// times may run past the panel's.
LatentMoments filter_targets(const LatentProcess& process, const Counts& counts,
                             const Matrix& fixed, const LatentTargets& targets, bool ahead,
                             const Runtime& runtime);

// Given all the counts, under the law of conditional.h. They are NaN if that cannot be found.
LatentMoments smooth_targets(const LatentProcess& process, const Counts& counts,
                             const Matrix& fixed, const LatentTargets& targets,
                             const Runtime& runtime);

}  // namespace tallyfit

#endif
