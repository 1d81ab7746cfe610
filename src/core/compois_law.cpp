#include "core/compois_law.h"

#include <vector>

#include "core/strides.h"
// Last, as it brings in Rmath's macros.
#include "core/dist_poisson.h"

namespace tallyfit {
namespace {

// The log of a ratio of masses that is lost in the rounding of their sum.
constexpr double kNegligible = -40.0;
// It keeps nu finite.
constexpr double kLeastAlpha = 1e-12;
// exp() of this does not underflow.
constexpr double kLowestExponent = -690.0;

struct Node {
  double count, weight;
};

// The counts from 0 up with their weights: all the first, then ever fewer.
const std::vector<Node>& graded_nodes() {
  static const std::vector<Node> nodes = [] {
    std::vector<Node> out(ComPoissonLaw::kMostCounts);
    Strides strides(24.0);
    double y = 0.0;
    for (Node& node : out) {
      y = strides.next(y);
      node = {y, strides.weight(y)};
      y += strides.stride();
    }
    return out;
  }();
  return nodes;
}

}  // namespace

// Which counts matter depends on the tilt, so the two are found in turn.
ComPoissonLaw::ComPoissonLaw(Law law)
    : mu_(law.mu), nu_(1.0 / std::max(law.alpha, kLeastAlpha)), log_mu_(std::log(law.mu)) {
  constexpr int kMostRounds = 6;
  centre_on(std::floor(mu_));
  tilt_ = first_tilt();
  for (int round = 0; round < kMostRounds; ++round) {
    choose_counts();
    solve_tilt();
    if (ends_are_negligible()) break;
  }
  double others = 0.0;
  for (int j = 0; j < size_; ++j) others += j == top_ ? 0.0 : mass_[j];
  // At a tiny mean, log f(0) keeps its digits only if the 1 is not added in.
  log_total_ = std::log1p(others + (mass_[top_] - 1.0));
  const double scale = 1.0 / (others + mass_[top_]);
  for (int j = 0; j < size_; ++j) mass_[j] *= scale;
  centre_on(count_[top_]);
}

double ComPoissonLaw::g_beyond_table(double y) const {
  const double log_mass = Poisson().log_mass(y, {mu_, 0.0});
  return mu_ < kTableCounts ? log_mass + mu_ : log_mass;
}

void ComPoissonLaw::centre_on(double y) {
  centre_ = y;
  centre_g_ = g(y);
}

// Exact at nu = 0, 1 and infinity, and as the mean goes to 0 or to infinity.
double ComPoissonLaw::first_tilt() const {
  if (nu_ < 1.0 + 4.0 * mu_) {
    const double width = 0.85 * nu_ * mu_;
    return (nu_ - 1.0) * std::log1p(1.0 / mu_) * (1.0 - 0.5 * width / (1.0 + width));
  }
  // Nearly all the mass is on the two counts around the mean, or on the nearer alone.
  const double fraction = mu_ - centre_;
  const double least = centre_ > 0.0 ? -0.5 * nu_ * std::log1p(1.0 / centre_) : -kInfinity;
  const double most = 0.5 * nu_ * std::log1p(1.0 / (centre_ + 1.0));
  return nu_ * std::log((centre_ + 1.0) / mu_) +
         std::clamp(std::log(fraction / (1.0 - fraction)), least, most);
}

// Returns whether the next count out may still matter.
inline bool ComPoissonLaw::add_count(double y, double weight) {
  count_[size_] = y;
  weight_[size_] = weight;
  g_[size_] = g(y);
  const bool matters = std::abs(y - mu_) < 2.0 || exponent(y, g_[size_]) > kNegligible;
  ++size_;
  return matters && size_ < kMostCounts;
}

void ComPoissonLaw::choose_counts() {
  size_ = 0;
  if (centre_ < 2.0 || exponent(0.0, g(0.0)) > kNegligible) {
    for (const Node& node : graded_nodes()) {
      if (!add_count(node.count, node.weight)) return;
    }
  }
  // An even stride of half a standard deviation leaves an error of exp(-8 pi^2).
  const double stride = std::max(1.0, std::floor(0.5 * std::sqrt(mu_ / nu_)));
  double y = centre_;
  while (y >= 0.0 && add_count(y, stride) && size_ < kMostCounts / 2) y -= stride;
  std::reverse(count_.begin(), count_.begin() + size_);
  std::reverse(g_.begin(), g_.begin() + size_);
  y = centre_ + stride;
  while (add_count(y, stride)) y += stride;
}

bool ComPoissonLaw::ends_are_negligible() const {
  const double least = 2e-15 * mass_[top_];
  return (count_[0] == 0.0 || mass_[0] < least) && mass_[size_ - 1] < least * weight_[size_ - 1];
}

// On a scale on which the largest is its weight.
void ComPoissonLaw::compute_masses() {
  top_ = 0;
  for (int j = 0; j < size_; ++j) {
    mass_[j] = exponent(count_[j], g_[j]);
    if (mass_[j] > mass_[top_]) top_ = j;
  }
  const double highest = mass_[top_];
  for (int j = 0; j < size_; ++j) mass_[j] = std::max(mass_[j] - highest, kLowestExponent);
  kernels().exp(mass_.data(), size_, mass_.data());
  for (int j = 0; j < size_; ++j) mass_[j] *= weight_[j];
}

inline ComPoissonLaw::Side ComPoissonLaw::side(int first, int end) const {
  double sum = 0.0;
  double sum_d = 0.0;
  double sum_d2 = 0.0;
  for (int j = first; j < end; ++j) {
    const double d = count_[j] - mu_;
    const double term = mass_[j] * d;
    sum += term;
    sum_d += term * d;
    sum_d2 += term * d * d;
  }
  const double mean = sum_d / sum;
  return {std::abs(sum), mean, sum_d2 / sum - mean * mean};
}

// The counts above the mean must balance those below. The log of their ratio is nearly linear in
// the tilt at any nu, where the mean itself can be a staircase; Halley's method finds its root.
void ComPoissonLaw::solve_tilt() {
  // The method cubes the error, so one more step from here leaves about 1e-14.
  constexpr double kLastStepFrom = 3e-5;
  constexpr int kMostSteps = 60;
  int split = 0;
  while (split < size_ && count_[split] < mu_) ++split;
  double low = -kInfinity;
  double high = kInfinity;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    compute_masses();
    const Side below = side(0, split);
    const Side above = side(split, size_);
    const double excess = std::log(above.total / below.total);
    const double slope = above.mean - below.mean;
    const double correction = 0.5 * excess * (above.variance - below.variance) / (slope * slope);
    if (excess > 0.0) {
      high = tilt_;
    } else {
      low = tilt_;
    }
    tilt_ -= excess / (slope * std::clamp(1.0 - correction, 0.5, 2.0));
    if (!(std::abs(excess) > kLastStepFrom)) break;
    if (tilt_ <= low || tilt_ >= high) tilt_ = 0.5 * (low + high);
  }
  compute_masses();
}

ComPoissonLaw::Moments ComPoissonLaw::moments() const {
  Moments m = {};
  for (int j = 0; j < size_; ++j) {
    const double d = count_[j] - mu_;
    const double weighted = mass_[j] * d;
    m.d2 += weighted * d;
    m.d3 += weighted * d * d;
    m.mean_g += mass_[j] * (g_[j] - centre_g_);
    m.slope += weighted * (g_[j] - centre_g_);
  }
  m.slope /= m.d2;
  for (int j = 0; j < size_; ++j) {
    const double d = count_[j] - mu_;
    const double r = residual(count_[j], g_[j], m);
    const double weighted = mass_[j] * r;
    m.d2_r += weighted * d * d;
    m.r2 += weighted * r;
    m.d_r2 += weighted * r * d;
  }
  return m;
}

ComPoissonLaw::FourthMoments ComPoissonLaw::fourth_moments(const Moments& lower) const {
  FourthMoments m = {};
  for (int j = 0; j < size_; ++j) {
    const double d = count_[j] - mu_;
    const double r = residual(count_[j], g_[j], lower);
    m.d4 += mass_[j] * d * d * d * d;
    m.d3_r += mass_[j] * d * d * d * r;
    m.d2_r2 += mass_[j] * d * d * r * r;
    m.r3 += mass_[j] * r * r * r;
    m.d_r3 += mass_[j] * d * r * r * r;
  }
  return m;
}

// The mass from y on, in the direction of `sign`.
double ComPoissonLaw::sum_from(double y, double sign, bool every_count) const {
  constexpr double kRounding = 1e-16;
  double sum = 0.0;
  for (int k = 0; k < kMostCounts; ++k) {
    const Node node = every_count ? Node{static_cast<double>(k), 1.0} : graded_nodes()[k];
    if (y + sign * node.count < 0.0) break;
    const double mass = std::exp(log_mass(y + sign * node.count));
    sum += node.weight * mass;
    if (!(mass * (1.0 + node.count) > kRounding * sum)) break;
  }
  return std::min(sum, 1.0);
}

// Each tail is summed outwards from y, and so keeps its digits however thin it is. Strides cannot
// end at 0, so a way down to a mass there is left to the other tail, unless it is short or that
// would lose its digits.
double ComPoissonLaw::cdf(double y, bool upper) const {
  constexpr double kShortWalk = 100.0, kLongestWalk = 2000.0;
  constexpr double kNearlyAll = 0.999;
  if (y < 0.0) return upper ? 1.0 : 0.0;
  if (std::isinf(y)) return upper ? 0.0 : 1.0;
  const bool below_mean = y + 1.0 <= mu_;
  const bool reaches_zero = log_mass(0.0) > log_mass(y) + kNegligible;
  if (!below_mean || (reaches_zero && y > kShortWalk)) {
    const double above = sum_from(y + 1.0, 1.0, false);
    if (!below_mean || above < kNearlyAll || y > kLongestWalk) return upper ? above : 1.0 - above;
  }
  const double tail = sum_from(y, -1.0, reaches_zero);
  return upper ? 1.0 - tail : tail;
}

double ComPoissonLaw::quantile(double p, bool upper) const {
  // A thinner tail has too few digits in a running sum.
  constexpr double kThinTail = 1e-6;
  // Rounding must not carry a sum that equals p on to the next count.
  constexpr double kSumRounding = 1e-14;
  const double below = upper ? 1.0 - p : p;
  if (has_every_count() && below > kThinTail && below < 1.0 - kThinTail) {
    double sum = 0.0;
    for (int j = 0; j < size_; ++j) {
      sum += mass_[j];
      if (sum >= below * (1.0 - kSumRounding)) return count_[j];
    }
  }
  if (upper ? p <= 0.0 : p >= 1.0) return kInfinity;
  return first_count(mu_, [&](double y) { return upper ? cdf(y, true) <= p : cdf(y, false) >= p; });
}

// A wide one is drawn by rejection, as a mass that is log-concave stays below its value at the mode
// times min(1, exp(1 - that value * the distance)).
double ComPoissonLaw::draw(Random& random) const {
  constexpr int kMostTries = 1000;
  if (has_every_count()) return quantile(random.uniform(), false);
  const double mode = std::floor(mu_ * std::exp(tilt_ / nu_));
  const double log_top = log_mass(mode);
  const double top = std::exp(log_top);
  const double flat = 1.0 + 0.5 * top;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const double place = random.uniform() * (flat + 1.0);
    const double beyond = place > flat ? -std::log(random.uniform()) : 0.0;
    const double distance = std::round((std::min(place, flat) + beyond) / top);
    const double y = mode + (random.uniform() < 0.5 ? distance : -distance);
    if (y >= 0.0 && std::log(random.uniform()) - beyond <= log_mass(y) - log_top) return y;
  }
  return quantile(random.uniform(), false);
}

void ComPoissonLaw::add_masses(const Vector& edges, double weight, Vector& out) const {
  constexpr double kNothingLeft = 1e-17;
  Index k = 0;
  if (has_every_count()) {
    for (int j = 0; j < size_; ++j) {
      while (k < out.size() && count_[j] > edges[k + 1]) ++k;
      if (k < out.size() && count_[j] > edges[0]) out[k] += weight * mass_[j];
    }
    return;
  }
  for (double above = cdf(edges[0], true); k < out.size() && above > kNothingLeft; ++k) {
    const double next = cdf(edges[k + 1], true);
    out[k] += weight * (above - next);
    above = next;
  }
}

}  // namespace tallyfit
