#include "latent/filter.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// The log chance of a count whose eta is normal, with its slope and minus its curvature in the mean
// of that.
struct Matched {
  double log_mass, slope, weight;
};

struct Peak {
  double eta, sd;
};

// Newton's method within a bracket. The peak only places the nodes, so it need not be exact.
Peak find_peak(double y, double alpha, double mean, double variance) {
  const double seen = std::log(y + 0.5), trust = variance * (y + 0.5) / (1.0 + alpha * y);
  double eta = y == 0.0 && mean < seen ? mean : (mean + trust * seen) / (1.0 + trust);
  double low = -kInfinity, high = kInfinity, curvature = 1.0 / variance;
  for (int i = 0; i < 100; ++i) {
    const double mu = std::exp(std::min(eta, kEtaLimit)), shrink = 1.0 / (1.0 + alpha * mu);
    const double slope = (y - mu) * shrink - (eta - mean) / variance;
    curvature = (1.0 + alpha * y) * mu * shrink * shrink + 1.0 / variance;
    if (slope * slope < 0.01 * curvature) break;
    (slope > 0.0 ? low : high) = eta;
    eta += std::clamp(slope / curvature, -3.0, 3.0);
    if (!(eta > low && eta < high)) eta = 0.5 * (low + high);
  }
  return {eta, 1.0 / std::sqrt(curvature)};
}

// By the trapezoid rule, which runs out from the peak on each side until the terms vanish.
Matched match(const Distribution& distribution, double y, double alpha, double mean,
              double variance) {
  const auto law = [&](double eta) {
    return Law{std::exp(std::clamp(eta, -kEtaLimit, kEtaLimit)), alpha};
  };
  if (variance < 1e-14) return {distribution.log_mass(y, law(mean)), 0.0, 0.0};
  constexpr Index kNodes = 12;
  const Peak peak = find_peak(y, alpha, mean, variance);
  const Law centre = law(peak.eta);
  const double step = std::min(0.6 * peak.sd, 0.4), away = peak.eta - mean;
  double mass = 1.0, first = 0.0, second = 0.0;
  for (const double side : {-step, step}) {
    Block shifts = side * Block::LinSpaced(kNodes, 1.0, kNodes);
    for (double last = 1.0; last > 1e-10 && std::abs(shifts[0]) < kEtaLimit;
         shifts += side * kNodes) {
      const Block terms = block_exp(distribution.log_mass_changes(y, centre, shifts) -
                                    shifts * (away + 0.5 * shifts) / variance);
      mass += terms.sum();
      first += (terms * shifts).sum();
      second += (terms * shifts.square()).sum();
      last = terms[kNodes - 1];
    }
  }
  const double shift = first / mass, left = second / mass - shift * shift;
  return {distribution.log_mass(y, centre) - 0.5 * away * away / variance +
              std::log(mass * step / std::sqrt(2.0 * kPi * variance)),
          (away + shift) / variance, (variance - left) / (variance * variance)};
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
  const Index sites = model.sites, border = model.border(), block = model.block(),
              size = mean_.size();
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
    const Matched matched = match(*counts_.family.distribution, counts_.y(s, time_), prior_.alpha(),
                                  means[s], stack_(s, s));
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
