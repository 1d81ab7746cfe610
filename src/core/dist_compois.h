// The Conway-Maxwell-Poisson distribution by its mean (Huang 2017), with nu = 1 / alpha:
//
//   f(y) is proportional to Poisson(y; mu)^nu exp(tilt * y)
//
// where the tilt makes the mean mu. In this form nothing large cancels. Its sums take every count
// where it is narrow and skip counts where it is wide, so that they cost about the same at any mean
// and stay exact to about 1e-12.
#ifndef TALLYFIT_CORE_DIST_COMPOIS_H
#define TALLYFIT_CORE_DIST_COMPOIS_H

#include <vector>

#include "core/strides.h"
// Last, as it brings in Rmath's macros.
#include "core/dist_poisson.h"

namespace tallyfit {

// One member, with its tilt solved.
class ComPoissonLaw {
 public:
  // With d = Y - mu, and R what a regression on d leaves of log(Y!).
  struct Moments {
    double mean_g, slope;  // that regression, in terms of g()
    double d2, d3, d2_r, r2, d_r2;
  };

  struct FourthMoments {
    double d4, d3_r, d2_r2, r3, d_r3;
  };

  // Beyond this, neighbouring counts are too far apart as doubles.
  static constexpr double kLargestMean = 1e18;

  explicit ComPoissonLaw(Law law)
      : mu_(law.mu), nu_(1.0 / std::max(law.alpha, 1e-12)), log_mu_(std::log(law.mu)) {
    centre_on(std::floor(mu_));
    tilt_ = first_tilt();
    for (int round = 0; round < 6; ++round) {
      lay_counts();
      solve();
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

  double nu() const { return nu_; }
  // The log of the Poisson mass, but for a constant.
  double g(double y) const {
    return mu_ < kTableCounts && y < kTableCounts
               ? y * log_mu_ - kLogFactorials[static_cast<int>(y)]
               : Poisson().log_mass(y, {mu_, 0.0}) + (mu_ < kTableCounts ? mu_ : 0.0);
  }
  double log_mass(double y) const { return exponent(y, g(y)) - log_total_; }
  double residual(double y, double g, const Moments& m) const {
    return m.mean_g + m.slope * (y - mu_) - (g - centre_g_);
  }

  Moments moments() const {
    Moments m = {};
    for (int j = 0; j < size_; ++j) {
      const double d = count_[j] - mu_, weighted = mass_[j] * d;
      m.d2 += weighted * d;
      m.d3 += weighted * d * d;
      m.mean_g += mass_[j] * (g_[j] - centre_g_);
      m.slope += weighted * (g_[j] - centre_g_);
    }
    m.slope /= m.d2;
    for (int j = 0; j < size_; ++j) {
      const double d = count_[j] - mu_, r = residual(count_[j], g_[j], m), weighted = mass_[j] * r;
      m.d2_r += weighted * d * d;
      m.r2 += weighted * r;
      m.d_r2 += weighted * r * d;
    }
    return m;
  }

  FourthMoments fourth_moments(const Moments& lower) const {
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

  // Each tail is summed outwards from y, and so keeps its digits however thin it is.
  double cdf(double y, bool upper) const {
    if (y < 0.0) return upper ? 1.0 : 0.0;
    if (std::isinf(y)) return upper ? 0.0 : 1.0;
    // Strides cannot end at 0, so a way down to a mass there is left to the other tail, unless it
    // is short or that would lose its digits.
    const bool below = y + 1.0 <= mu_, reaches_zero = log_mass(0.0) > log_mass(y) + kNegligible;
    if (!below || (reaches_zero && y > 100.0)) {
      const double above = sum_from(y + 1.0, 1.0, false);
      if (!below || above < 0.999 || y > kLongestWalk) return upper ? above : 1.0 - above;
    }
    const double tail = sum_from(y, -1.0, reaches_zero);
    return upper ? 1.0 - tail : tail;
  }

  double quantile(double p, bool upper) const {
    const double below = upper ? 1.0 - p : p;
    if (has_every_count() && below > 1e-6 && below < 1.0 - 1e-6) {
      double sum = 0.0;
      for (int j = 0; j < size_; ++j) {
        if ((sum += mass_[j]) >= below * (1.0 - 1e-14)) return count_[j];
      }
    }
    if (upper ? p <= 0.0 : p >= 1.0) return kInfinity;
    return first_count(mu_,
                       [&](double y) { return upper ? cdf(y, true) <= p : cdf(y, false) >= p; });
  }

  // A wide one is drawn by rejection, as a mass that is log-concave stays below its value at the
  // mode times min(1, exp(1 - that value * the distance)).
  double draw(Random& random) const {
    if (has_every_count()) return quantile(random.uniform(), false);
    const double mode = std::floor(mu_ * std::exp(tilt_ / nu_));
    const double log_top = log_mass(mode), top = std::exp(log_top), flat = 1.0 + 0.5 * top;
    for (int tries = 0; tries < 1000; ++tries) {
      const double place = random.uniform() * (flat + 1.0);
      const double beyond = place > flat ? -std::log(random.uniform()) : 0.0;
      const double distance = std::round((std::min(place, flat) + beyond) / top);
      const double y = mode + (random.uniform() < 0.5 ? distance : -distance);
      if (y >= 0.0 && std::log(random.uniform()) - beyond <= log_mass(y) - log_top) return y;
    }
    return quantile(random.uniform(), false);
  }

  void add_masses(const Vector& edges, double weight, Vector& out) const {
    Index k = 0;
    if (has_every_count()) {
      for (int j = 0; j < size_; ++j) {
        while (k < out.size() && count_[j] > edges[k + 1]) ++k;
        if (k < out.size() && count_[j] > edges[0]) out[k] += weight * mass_[j];
      }
      return;
    }
    for (double above = cdf(edges[0], true); k < out.size() && above > 1e-17; ++k) {
      const double next = cdf(edges[k + 1], true);
      out[k] += weight * (above - next);
      above = next;
    }
  }

 private:
  static constexpr int kMostCounts = 2304;
  static constexpr double kNegligible = -40.0;
  static constexpr double kLongestWalk = 2000.0;

  struct Node {
    double count, weight;
  };

  // The counts from 0 up with their weights: all the first, then ever fewer.
  static const std::vector<Node>& graded() {
    static const std::vector<Node> nodes = [] {
      std::vector<Node> out(kMostCounts);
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

  void centre_on(double y) {
    centre_ = y;
    centre_g_ = g(y);
  }

  double exponent(double y, double g) const {
    return nu_ * (g - centre_g_) + tilt_ * (y - centre_);
  }

  bool has_every_count() const { return count_[size_ - 1] - count_[0] == size_ - 1; }

  // Exact at nu = 0, 1 and infinity, and as the mean goes to 0 or to infinity.
  double first_tilt() const {
    if (nu_ < 1.0 + 4.0 * mu_) {
      const double width = 0.85 * nu_ * mu_;
      return (nu_ - 1.0) * std::log1p(1.0 / mu_) * (1.0 - 0.5 * width / (1.0 + width));
    }
    // Nearly all the mass is on the two counts around the mean, or on the nearer alone.
    const double share = mu_ - centre_;
    const double least = centre_ > 0.0 ? -0.5 * nu_ * std::log1p(1.0 / centre_) : -kInfinity;
    const double most = 0.5 * nu_ * std::log1p(1.0 / (centre_ + 1.0));
    return nu_ * std::log((centre_ + 1.0) / mu_) +
           std::clamp(std::log(share / (1.0 - share)), least, most);
  }

  // Returns whether the next count out may still matter.
  bool add(double y, double weight) {
    count_[size_] = y;
    weight_[size_] = weight;
    g_[size_] = g(y);
    const bool matters = std::abs(y - mu_) < 2.0 || exponent(y, g_[size_]) > kNegligible;
    return ++size_ < kMostCounts && matters;
  }

  void lay_counts() {
    size_ = 0;
    if (centre_ < 2.0 || exponent(0.0, g(0.0)) > kNegligible) {
      for (const Node& node : graded()) {
        if (!add(node.count, node.weight)) return;
      }
    }
    // An even stride of half a standard deviation leaves an error of exp(-8 pi^2).
    const double stride = std::max(1.0, std::floor(0.5 * std::sqrt(mu_ / nu_)));
    double y = centre_;
    while (y >= 0.0 && add(y, stride) && size_ < kMostCounts / 2) y -= stride;
    for (Values* values : {&count_, &g_}) std::reverse(values->begin(), values->begin() + size_);
    y = centre_ + stride;
    while (add(y, stride)) y += stride;
  }

  bool ends_are_negligible() const {
    const double least = 2e-15 * mass_[top_];
    return (count_[0] == 0.0 || mass_[0] < least) && mass_[size_ - 1] < least * weight_[size_ - 1];
  }

  // The masses, on a scale on which the largest is its weight.
  void weigh() {
    top_ = 0;
    for (int j = 0; j < size_; ++j) {
      mass_[j] = exponent(count_[j], g_[j]);
      if (mass_[j] > mass_[top_]) top_ = j;
    }
    const double highest = mass_[top_];
    for (int j = 0; j < size_; ++j) mass_[j] = std::max(mass_[j] - highest, -690.0);
    kernels().exp(mass_.data(), size_, mass_.data());
    for (int j = 0; j < size_; ++j) mass_[j] *= weight_[j];
  }

  // The sum of |d| f over some counts, and the mean and variance of d under it.
  struct Side {
    double total, mean, variance;
  };

  Side side(int first, int end) const {
    double s1 = 0.0, s2 = 0.0, s3 = 0.0;
    for (int j = first; j < end; ++j) {
      const double d = count_[j] - mu_, term = mass_[j] * d;
      s1 += term;
      s2 += term * d;
      s3 += term * d * d;
    }
    return {std::abs(s1), s2 / s1, s3 / s1 - (s2 / s1) * (s2 / s1)};
  }

  // The counts above the mean must balance those below. The log of their ratio is nearly linear in
  // the tilt at any nu, where the mean itself can be a staircase; Halley's method finds its root.
  void solve() {
    int split = 0;
    while (split < size_ && count_[split] < mu_) ++split;
    double low = -kInfinity, high = kInfinity;
    for (int steps = 0; steps < 60; ++steps) {
      weigh();
      const Side below = side(0, split), above = side(split, size_);
      const double excess = std::log(above.total / below.total);
      const double slope = above.mean - below.mean;
      const double bend = 0.5 * excess * (above.variance - below.variance) / (slope * slope);
      (excess > 0.0 ? high : low) = tilt_;
      tilt_ -= excess / (slope * std::clamp(1.0 - bend, 0.5, 2.0));
      if (!(std::abs(excess) > 3e-5)) break;
      if (tilt_ <= low || tilt_ >= high) tilt_ = 0.5 * (low + high);
    }
    weigh();
  }

  // The mass from y on, in the direction of `sign`.
  double sum_from(double y, double sign, bool every_count) const {
    double sum = 0.0;
    for (int k = 0; k < kMostCounts; ++k) {
      const Node node = every_count ? Node{static_cast<double>(k), 1.0} : graded()[k];
      if (y + sign * node.count < 0.0) break;
      const double mass = std::exp(log_mass(y + sign * node.count));
      sum += node.weight * mass;
      if (!(mass * (1.0 + node.count) > 1e-16 * sum)) break;
    }
    return std::min(sum, 1.0);
  }

  using Values = std::array<double, kMostCounts>;

  double mu_, nu_, log_mu_;
  double tilt_ = 0.0, log_total_ = 0.0, centre_ = 0.0, centre_g_ = 0.0;
  int size_ = 0, top_ = 0;
  Values count_, weight_, g_, mass_;
};

class ComPoisson final : public Distribution {
 public:
  void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
             Terms& out) const override {
    if (!with_tau && (alpha == 1.0).all()) return poisson_.terms(y, eta, alpha, false, out);
    out.value = out.d_eta = out.d_eta2 = Block::Constant(y.size(), kNaN);
    if (with_tau) out.d_tau = out.d_tau2 = out.d_eta_tau = out.value;
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      const double d = y[i] - mu, s = mu / m.d2, nu = law.nu();
      out.value[i] = law.log_mass(y[i]);
      out.d_eta[i] = s * d;
      out.d_eta2[i] = s * (d * (1.0 - s * m.d3 / m.d2) - mu);
      if (!with_tau) return;
      out.d_tau[i] = nu * law.residual(y[i], law.g(y[i]), m);
      out.d_tau2[i] = -out.d_tau[i] - nu * nu * (m.r2 + d * m.d_r2 / m.d2);
      out.d_eta_tau[i] = -nu * s * d * m.d2_r / m.d2;
    });
  }

  // A moment E[h] has the derivative s E[h d] in eta, and nu E[h R] in tau.
  void third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                   ThirdTerms& out) const override {
    if (wanted == Thirds::kEta && (alpha == 1.0).all()) {
      return poisson_.third_terms(y, eta, alpha, wanted, out);
    }
    out.d_eta3.setConstant(y.size(), kNaN);
    out.d_eta2_tau = out.d_eta_tau2 = out.d_tau3 = out.d_eta3;
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      const ComPoissonLaw::FourthMoments high = law.fourth_moments(m);
      const double nu = law.nu();
      const double d = y[i] - mu;
      const double s = mu / m.d2;
      const double skew = m.d3 / m.d2;
      const double kurtosis = high.d4 / m.d2 - 3.0 * m.d2;

      // log(s) has the derivatives a in eta, and -b in tau.
      const double a = 1.0 - s * skew;
      const double b = nu * m.d2_r / m.d2;
      const double a_eta = -s * (a * skew + s * (kurtosis - skew * skew));
      const double a_tau = -s * (nu * high.d3_r / m.d2 - 2.0 * b * skew);
      const double r2_slope = m.d_r2 / m.d2;
      const double b_tau = nu * nu * (high.d2_r2 / m.d2 - m.r2 - skew * r2_slope) - b - b * b;
      const double d_eta2 = s * (d * a - mu);
      out.d_eta3[i] = a * d_eta2 + s * (d * a_eta - mu * (1.0 + a));
      out.d_eta2_tau[i] = s * d * a_tau - b * d_eta2;
      out.d_eta_tau2[i] = s * d * (b * b - b_tau);

      // The regression of R^2 on d, at y, and its derivative in tau.
      const double r2_fit = m.r2 + d * r2_slope;
      const double r2_fit_tau = nu * high.r3 + d * (nu * high.d_r3 / m.d2 - 3.0 * b * r2_slope);
      const double d_tau = nu * law.residual(y[i], law.g(y[i]), m);
      out.d_tau3[i] = d_tau + nu * nu * (3.0 * r2_fit - r2_fit_tau);
    });
  }

  void expect(const Block& eta, const Block& alpha, bool with_tau, Terms& out) const override {
    out.d_eta2 = Block::Constant(eta.size(), kNaN);
    if (with_tau) out.d_tau2 = out.d_eta_tau = Block::Zero(eta.size());
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      out.d_eta2[i] = -mu * mu / m.d2;
      if (with_tau) out.d_tau2[i] = -law.nu() * law.nu() * m.r2;
    });
  }

  double log_mass(double y, Law law) const override {
    if (law.mu == 0.0) return poisson_.log_mass(y, law);
    return in_range(law) ? ComPoissonLaw(law).log_mass(y) : kNaN;
  }

  Vector log_masses(const VectorView& y, Law law) const override {
    if (!in_range(law)) return Distribution::log_masses(y, law);
    const ComPoissonLaw solved(law);
    return y.unaryExpr([&](double count) { return solved.log_mass(count); });
  }

  double variance(Law law) const override {
    return in_range(law) ? ComPoissonLaw(law).moments().d2 : kNaN;
  }

  double alpha_like(Law negative_binomial) const override {
    return 1.0 + negative_binomial.alpha * negative_binomial.mu;
  }

  double cdf(double y, Law law, bool upper) const override {
    return in_range(law) ? ComPoissonLaw(law).cdf(y, upper) : kNaN;
  }

  double quantile(double p, Law law, bool upper) const override {
    return in_range(law) ? ComPoissonLaw(law).quantile(p, upper) : kNaN;
  }

  double draw(Law law, Random& random) const override {
    if (law.mu == 0.0) return 0.0;
    return in_range(law) ? ComPoissonLaw(law).draw(random) : kNaN;
  }

  void add_masses(const Vector& edges, Law law, double weight, Vector& out) const override {
    if (in_range(law)) ComPoissonLaw(law).add_masses(edges, weight, out);
  }

 private:
  using Moments = ComPoissonLaw::Moments;

  static bool in_range(Law law) {
    return law.mu > 0.0 && law.mu < ComPoissonLaw::kLargestMean && law.alpha >= 0.0;
  }

  // Calls visit(i, mu, law, moments) for the rows in range. A run of equal rows is solved once.
  template <typename Visit>
  static void for_rows(const Block& eta, const Block& alpha, const Visit& visit) {
    const Block mu = block_exp(eta), each = for_each_row(alpha, eta.size());
    for (Index i = 0; i < mu.size();) {
      const Law row = {mu[i], each[i]};
      if (!in_range(row)) {
        ++i;
        continue;
      }
      const ComPoissonLaw law(row);
      const Moments moments = law.moments();
      for (; i < mu.size() && mu[i] == row.mu && each[i] == row.alpha; ++i) {
        visit(i, row.mu, law, moments);
      }
    }
  }

  Poisson poisson_;
};

}  // namespace tallyfit

#endif
