#include "latent/filter.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// One count, whose eta has a normal prior.
struct NormalCount {
  const Distribution& distribution;
  double y, alpha;
  double mean, variance;

  Law law(double eta) const { return {std::exp(std::clamp(eta, -kEtaLimit, kEtaLimit)), alpha}; }
};

// The log chance of such a count, with its slope and minus its curvature in the prior's mean.
struct Matched {
  double log_mass, slope, weight;
};

// The posterior's mode, and the standard deviation that its curvature there implies.
struct Peak {
  double eta, sd;
};

// The prior's mean and the log of the count, each weighted by its precision.
double first_guess(const NormalCount& count) {
  const double padded = count.y + 0.5;
  const double log_count = std::log(padded);
  if (count.y == 0.0 && count.mean < log_count) return count.mean;
  const double precision = padded * padded / count.distribution.variance({padded, count.alpha});
  const double trust = count.variance * precision;
  return (count.mean + trust * log_count) / (1.0 + trust);
}

// Newton's method within a bracket. The peak only places the nodes, so it need not be exact, and
// differences of the log mass serve: for one count they cost less than Distribution::terms().
Peak find_peak(const NormalCount& count) {
  constexpr double kDifference = 1e-4;
  constexpr double kCloseEnough = 0.1;  // standard deviations
  constexpr double kLongestStep = 3.0;
  constexpr int kMostSteps = 100;
  Block shifts(2);
  shifts << kDifference, -kDifference;
  double eta = first_guess(count);
  double low = -kInfinity;
  double high = kInfinity;
  double curvature = 1.0 / count.variance;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const Block change = count.distribution.log_mass_changes(count.y, count.law(eta), shifts);
    const double score = (change[0] - change[1]) / (2.0 * kDifference);
    const double weight = -(change[0] + change[1]) / (kDifference * kDifference);
    const double slope = score - (eta - count.mean) / count.variance;
    // Not every log mass is concave in eta.
    curvature = std::max(weight, 0.0) + 1.0 / count.variance;
    if (slope * slope < kCloseEnough * kCloseEnough * curvature) break;
    if (slope > 0.0) {
      low = eta;
    } else {
      high = eta;
    }
    eta += std::clamp(slope / curvature, -kLongestStep, kLongestStep);
    if (!(eta > low && eta < high)) eta = 0.5 * (low + high);
  }
  return {eta, 1.0 / std::sqrt(curvature)};
}

// By the trapezoid rule, which runs out from the peak on each side until the terms vanish.
Matched match(const NormalCount& count) {
  // Below this variance, eta is known to rounding.
  constexpr double kLeastVariance = 1e-14;
  // The longest steps, in the peak's standard deviations and in eta. The second is for a wide
  // posterior, which exp(-mu) cuts off within about a unit of eta.
  constexpr double kNormalStep = 0.6, kEtaStep = 0.4;
  // Of the peak's height.
  constexpr double kNegligible = 1e-10;
  constexpr Index kNodesAtOnce = 12;
  const Distribution& distribution = count.distribution;
  const double variance = count.variance;
  if (variance < kLeastVariance) {
    return {distribution.log_mass(count.y, count.law(count.mean)), 0.0, 0.0};
  }
  const Peak peak = find_peak(count);
  const Law centre = count.law(peak.eta);
  const double step = std::min(kNormalStep * peak.sd, kEtaStep);
  const double peak_shift = peak.eta - count.mean;

  // The sums of the posterior, relative to its peak, times the powers of the distance from there.
  double mass = 1.0;
  double first = 0.0;
  double second = 0.0;
  for (const double signed_step : {-step, step}) {
    Block shifts = signed_step * Block::LinSpaced(kNodesAtOnce, 1.0, kNodesAtOnce);
    double outermost = 1.0;
    while (outermost > kNegligible && std::abs(shifts[0]) < kEtaLimit) {
      const Block log_prior = -shifts * (peak_shift + 0.5 * shifts) / variance;
      const Block terms =
          block_exp(distribution.log_mass_changes(count.y, centre, shifts) + log_prior);
      mass += terms.sum();
      first += (terms * shifts).sum();
      second += (terms * shifts.square()).sum();
      outermost = terms[kNodesAtOnce - 1];
      shifts += signed_step * kNodesAtOnce;
    }
  }
  const double mean_shift = first / mass;
  const double posterior_variance = second / mass - mean_shift * mean_shift;
  const double log_peak =
      distribution.log_mass(count.y, centre) - 0.5 * peak_shift * peak_shift / variance;
  return {log_peak + std::log(mass * step / std::sqrt(2.0 * kPi * variance)),
          (peak_shift + mean_shift) / variance,
          (variance - posterior_variance) / (variance * variance)};
}

}  // namespace

CountFilter::CountFilter(const LatentProcess& prior, const Counts& counts, const Matrix& fixed,
                         const Runtime& runtime)
    : prior_(prior),
      counts_(counts),
      fixed_(fixed),
      runtime_(runtime),
      mean_(Vector::Zero(prior.model.border() + prior.model.block())),
      covariance_(Matrix::Identity(mean_.size(), mean_.size())),
      turn_means_(Matrix::Constant(fixed.rows(), fixed.cols(), kNaN)),
      turn_variances_(turn_means_) {}

void CountFilter::advance(Index steps) {
  if (steps == 0) return;
  time_ += steps;
  const Vector kept = append(Vector::Ones(prior_.model.border()),
                             prior_.ar.array().pow(static_cast<double>(steps)));
  mean_ = kept.cwiseProduct(mean_);
  covariance_ = kept.asDiagonal() * covariance_ * kept.asDiagonal();
  covariance_.diagonal().array() += 1.0 - kept.array().square();
}

// `stack_` has the covariance of each site's eta with the others, and below that with the state.
// Each of its columns is brought up to date when that site's count is taken in.
void CountFilter::update() {
  runtime_.poll();
  const LatentModel& model = prior_.model;
  const Index sites = model.sites;
  const Index border = model.border();
  const Index block = model.block();
  const Index size = mean_.size();
  if (counts_.seen.col(time_).isZero()) return;
  stack_.setZero(sites + size, sites);
  auto gains = stack_.bottomRows(size);
  gains.leftCols(border) = prior_.sd_site() * covariance_.leftCols(border);
  add_product(covariance_.rightCols(block), Operand(prior_.loadings.transpose()).upper(1), 1.0,
              gains, Fill::kAll, runtime_);
  stack_.topRows(border) = prior_.sd_site() * gains.topRows(border);
  add_product(prior_.lower_loadings(), gains.bottomRows(block), 1.0, stack_.topRows(sites),
              Fill::kLower, runtime_);
  Vector means = append(fixed_.col(time_) + prior_.loadings * mean_.tail(block), mean_);
  means.head(border) += prior_.sd_site() * mean_.head(border);

  const std::vector<const double*> columns = column_pointers(stack_);
  Vector weights = Vector::Zero(sites), factors(sites);
  for (Index s = 0; s < sites; ++s) {
    if (s % 256 == 255) runtime_.poll();
    if (counts_.seen(s, time_) == 0.0) continue;
    const Index rest = sites + size - s;
    factors.head(s) = -weights.head(s).cwiseProduct(stack_.row(s).head(s).transpose());
    kernels().combine({columns.data(), s, s}, factors.data(), rest, &stack_(s, s));
    turn_means_(s, time_) = means[s];
    turn_variances_(s, time_) = std::max(stack_(s, s), 0.0);
    const Matched matched = match({*counts_.family.distribution, counts_.y(s, time_),
                                   prior_.alpha(), means[s], stack_(s, s)});
    loglik_ += matched.log_mass;
    weights[s] = matched.weight;
    means.tail(rest) += matched.slope * stack_.col(s).tail(rest);
  }
  mean_ = means.tail(size);
  scaled_ = gains * weights.asDiagonal();
  add_product(scaled_, gains.transpose(), -1.0, covariance_, Fill::kLower, runtime_);
  mirror_lower(covariance_);
}

}  // namespace tallyfit
