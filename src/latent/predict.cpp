#include "latent/predict.h"

#include "latent/conditional.h"
#include "latent/filter.h"

namespace tallyfit {
namespace {

// Gathers the moments of the targets from those of (x_u, v), a time at once.
class Reader {
 public:
  Reader(const Prior& prior, const LatentTargets& targets, const Runtime& runtime)
      : targets_(targets) {
    const LatentModel& model = prior.model;
    const Index sites = model.sites, border = model.border();
    const Matrix& sums = targets.sums;
    weights_.setZero(border + model.block(), sums.cols());
    weights_.topRows(border) = prior.sd_site() * sums.middleRows(1, border);
    if (model.time) weights_.row(border) = prior.hyper[kSdTime] * sums.row(0);
    if (model.field) {
      add_product(Operand(prior.root.transpose()).upper(), sums.bottomRows(sites),
                  prior.hyper[kSdField], weights_.bottomRows(sites), Fill::kAll, runtime);
    }
    for (std::size_t i = 0; i < targets.time.size(); ++i) {
      if (i > 0 && targets.time[i] == times_.back()) continue;
      times_.push_back(targets.time[i]);
      starts_.push_back(static_cast<Index>(i));
    }
    starts_.push_back(static_cast<Index>(targets.time.size()));
    out.mean = out.variance = Vector::Constant(starts_.back(), kNaN);
    out.skew.setZero(starts_.back());
    if (targets.joint) out.covariances.resize(times_.size());
  }

  const std::vector<Index>& times() const { return times_; }

  // Different times may be read by different threads.
  void read(Index time, const Vector& mean, const Matrix& covariance, const Runtime& runtime) {
    const auto found = std::lower_bound(times_.begin(), times_.end(), time);
    if (found == times_.end() || *found != time) return;
    const Index k = found - times_.begin(), first = starts_[k], count = starts_[k + 1] - first;
    Matrix weights(weights_.rows(), count);
    for (Index i = 0; i < count; ++i) weights.col(i) = weights_.col(targets_.sum[first + i]);
    const Matrix shared = product(covariance, weights, runtime);
    out.mean.segment(first, count) = weights.transpose() * mean;
    out.variance.segment(first, count) = weights.cwiseProduct(shared).colwise().sum().cwiseMax(0.0);
    if (targets_.joint) out.covariances[k] = product(weights.transpose(), shared, runtime);
  }

  LatentMoments out;

 private:
  const LatentTargets& targets_;
  Matrix weights_;
  std::vector<Index> times_, starts_;
};

LatentMoments read_law(const Prior& prior, const ConditionalLaw& law, const LatentTargets& targets,
                       const Runtime& runtime) {
  Reader reader(prior, targets, runtime);
  law.factor.smooth([&](const Factor::Slice& slice) {
    reader.read(slice.time,
                append(law.mean.head(prior.model.border()), prior.series(law.mean).col(slice.time)),
                slice.covariance, slice.runtime);
  });
  return reader.out;
}

}  // namespace

LatentMoments filter_targets(const Prior& prior, const Counts& counts, const Matrix& fixed,
                             const LatentTargets& targets, bool ahead, const Runtime& runtime) {
  Reader reader(prior, targets, runtime);
  CountFilter filter(prior, counts, fixed, runtime);
  Index now = prior.model.times - 1;
  for (Index t = 0; t <= now; ++t) {
    filter.advance(1);
    if (ahead) reader.read(t, filter.mean(), filter.covariance(), runtime);
    filter.update();
    if (!ahead) reader.read(t, filter.mean(), filter.covariance(), runtime);
  }
  for (const Index t : reader.times()) {
    if (t <= now) continue;
    runtime.poll();
    filter.advance(t - now);
    now = t;
    reader.read(t, filter.mean(), filter.covariance(), runtime);
  }
  reader.out.loglik = filter.loglik();
  reader.out.turn_means = filter.turn_means();
  reader.out.turn_variances = filter.turn_variances();
  return reader.out;
}

LatentMoments smooth_targets(const Prior& prior, const Counts& counts, const Matrix& fixed,
                             const LatentTargets& targets, const Runtime& runtime) {
  std::optional<ConditionalLaw> law = conditional_law(prior, counts, fixed, runtime);
  if (!law) return Reader(prior, targets, runtime).out;
  LatentMoments out = read_law(prior, *law, targets, runtime);
  if (law->weight.size() == 0) return out;
  // The skew is how fast each variance falls as the slopes are added to the weights.
  constexpr double kStep = 1e-4;
  if (law->factor.compute(prior, law->weight + kStep * law->averaged_slopes)) {
    const LatentTargets apart = {targets.sums, targets.sum, targets.time, false};
    out.skew = (out.variance - read_law(prior, *law, apart, runtime).variance) / kStep;
  }
  return out;
}

}  // namespace tallyfit
