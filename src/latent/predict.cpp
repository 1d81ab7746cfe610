#include "latent/predict.h"

#include "latent/conditional.h"
#include "latent/filter.h"

namespace tallyfit {
namespace {

// Gathers the moments of the targets from those of (x_u, v), a time at once.
class Reader {
 public:
  Reader(const LatentProcess& process, const LatentTargets& targets, const Runtime& runtime)
      : targets_(targets) {
    const LatentModel& model = process.model;
    const Index sites = model.sites;
    const Index border = model.border();
    const Matrix& sums = targets.sums;
    weights_.setZero(border + model.block(), sums.cols());
    weights_.topRows(border) = process.sd_site() * sums.middleRows(1, border);
    if (model.time) weights_.row(border) = process.hyper[kSdTime] * sums.row(0);
    if (model.field) {
      add_product(Operand(process.root.transpose()).upper(), sums.bottomRows(sites),
                  process.hyper[kSdField], weights_.bottomRows(sites), Fill::kAll, runtime);
    }
    for (std::size_t i = 0; i < targets.time.size(); ++i) {
      if (i > 0 && targets.time[i] == times_.back()) continue;
      times_.push_back(targets.time[i]);
      starts_.push_back(static_cast<Index>(i));
    }
    starts_.push_back(static_cast<Index>(targets.time.size()));
    out.mean.setConstant(starts_.back(), kNaN);
    out.variance.setConstant(starts_.back(), kNaN);
    out.skew.setZero(starts_.back());
    if (targets.joint) out.covariances.resize(times_.size());
  }

  const std::vector<Index>& times() const { return times_; }

  // Different times may be read by different threads.
  void read(Index time, const Vector& mean, const Matrix& covariance, const Runtime& runtime) {
    const auto found = std::lower_bound(times_.begin(), times_.end(), time);
    if (found == times_.end() || *found != time) return;
    const Index k = found - times_.begin();
    const Index first = starts_[k];
    const Index count = starts_[k + 1] - first;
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
  std::vector<Index> times_;   // the distinct ones
  std::vector<Index> starts_;  // where the targets of each begin, and then their number
};

LatentMoments read_law(const LatentProcess& process, const ConditionalLaw& law,
                       const LatentTargets& targets, const Runtime& runtime) {
  Reader reader(process, targets, runtime);
  law.factor.smooth([&](const BlockTridiagonal::Slice& slice) {
    reader.read(
        slice.time,
        append(law.mean.head(process.model.border()), process.series(law.mean).col(slice.time)),
        slice.covariance, slice.runtime);
  });
  return reader.out;
}

}  // namespace

LatentMoments filter_targets(const LatentProcess& process, const Counts& counts,
                             const Matrix& fixed, const LatentTargets& targets, bool ahead,
                             const Runtime& runtime) {
  Reader reader(process, targets, runtime);
  CountFilter filter(process, counts, fixed, runtime);
  Index now = process.model.times - 1;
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

LatentMoments smooth_targets(const LatentProcess& process, const Counts& counts,
                             const Matrix& fixed, const LatentTargets& targets,
                             const Runtime& runtime) {
  std::optional<ConditionalLaw> law = conditional_law(process, counts, fixed, runtime);
  if (!law) return Reader(process, targets, runtime).out;
  LatentMoments out = read_law(process, *law, targets, runtime);
  if (law->weight.size() == 0) return out;
  // The skew is how fast each variance falls as the slopes are added to the weights.
  constexpr double kStep = 1e-4;
  if (law->factor.compute(process, law->weight + kStep * law->averaged_slopes)) {
    const LatentTargets apart = {targets.sums, targets.sum, targets.time, false};
    out.skew = (out.variance - read_law(process, *law, apart, runtime).variance) / kStep;
  }
  return out;
}

}  // namespace tallyfit
