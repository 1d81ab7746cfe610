// log f(y) = sum_{j < y} log(1 + j alpha) - log(y!) + y log(mu) - (y + 1 / alpha) log(1 + alpha mu)
//
// This form stays accurate as alpha goes to 0. Where the rows of a block share their alpha, the sum
// is tabulated. Large counts use Stirling's series.
#ifndef TALLYFIT_CORE_DIST_NEGBIN_H
#define TALLYFIT_CORE_DIST_NEGBIN_H

#include "core/dist_poisson.h"

namespace tallyfit {

class NegativeBinomial final : public PanjerDistribution {
 public:
  void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
             Terms& out) const override {
    const bool shared = alpha.size() == 1;
    if (shared && alpha[0] < kLeastAlpha) return poisson_.terms(y, eta, alpha, with_tau, out);
    const Block mu = block_exp(eta);
    if (shared) {
      mean_terms(y, eta, mu, alpha[0], 1.0 / alpha[0], with_tau, out);
      add_tabulated_sums(y, mu, alpha[0], out);
    } else {
      const Block positive = alpha.max(kLeastAlpha);
      mean_terms(y, eta, mu, positive, Block(positive.inverse()), with_tau, out);
      add_own_sums(y, mu, positive, out);
    }
  }

  void third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                   ThirdTerms& out) const override {
    const Block mu = block_exp(eta);
    const Block each = for_each_row(alpha, y.size()).max(kLeastAlpha);
    const Block shrink = (1.0 + each * mu).inverse();
    const Block share = each * mu * shrink;
    const Block weight = (1.0 + each * y) * shrink * (mu * shrink);
    out.d_eta3 = weight * (share - shrink);
    if (wanted == Thirds::kEta) return;
    out.d_eta2_tau = weight * (2.0 * share - each * y / (1.0 + each * y));
    if (wanted == Thirds::kOnceInTau) return;
    out.d_eta_tau2 = (y - mu) * shrink * share * (share - shrink);

    out.d_tau3 = out.d_eta3 + (block_log1p(each * mu) - 3.0 * share.square()) / each;
    for (Index i = 0; i < y.size(); ++i) {
      if (y[i] < kSmallCounts) {
        out.d_tau3[i] += sum_third(y[i], each[i]);
      } else {
        out.d_tau3[i] = large_count_third(y[i], {mu[i], each[i]});
      }
    }
  }

  void expect(const Block& eta, const Block& alpha, bool with_tau, Terms& out) const override {
    const Block mu = block_exp(eta);
    const Block each = for_each_row(alpha, mu.size());
    out.d_eta2 = -mu / (1.0 + each * mu);
    if (!with_tau) return;
    out.d_eta_tau = Block::Zero(mu.size());
    out.d_tau2 = -tau_information(mu, each.max(kLeastAlpha));
  }

  // The curvature in tau stays the observed one, as in MASS::glm.nb().
  void expect_cheaply(const Block& eta, const Block& alpha, Terms& out) const override {
    expect(eta, alpha, false, out);
    out.d_eta_tau.setZero();
  }

  double log_mass(double y, Law law) const override {
    if (law.alpha < kLeastAlpha) return poisson_.log_mass(y, law);
    if (!has_finite_product(y, law.alpha)) {
      return large_count(y, law, stirling_error(1.0 / law.alpha)).value;
    }
    const double at_zero = -(y + 1.0 / law.alpha) * std::log1p(law.alpha * law.mu);
    if (y == 0.0) return at_zero;
    double product = 1.0;
    for (int j = 1; j < static_cast<int>(y); ++j) product *= 1.0 + j * law.alpha;
    return std::log(product) - log_factorial(y) + y * std::log(law.mu) + at_zero;
  }

  double variance(Law law) const override { return law.mu + law.alpha * law.mu * law.mu; }

  Block log_mass_changes(double y, Law law, const Block& shifts) const override {
    if (law.alpha < kLeastAlpha) return poisson_.log_mass_changes(y, law, shifts);
    if (y > kLargeCount) return Distribution::log_mass_changes(y, law, shifts);
    const double share = law.alpha * law.mu / (1.0 + law.alpha * law.mu);
    return y * shifts - (y + 1.0 / law.alpha) * block_log1p(share * (block_exp(shifts) - 1.0));
  }

  MassRatio ratio(Law law) const override {
    if (law.alpha < kLeastAlpha) return poisson_.ratio(law);
    const double base = law.mu / (1.0 + law.alpha * law.mu);
    return {base, law.alpha * base};
  }

  double far_cdf(double y, Law law, bool upper) const override {
    if (law.alpha < kLeastAlpha) return poisson_.far_cdf(y, law, upper);
    return pnbinom_mu(y, 1.0 / law.alpha, law.mu, upper ? 0 : 1, 0);
  }

  // Rmath's own search can take minutes at large means.
  double far_quantile(double p, Law law, bool upper) const override {
    if (law.alpha < kLeastAlpha) return poisson_.far_quantile(p, law, upper);
    return PanjerDistribution::far_quantile(p, law, upper);
  }

  double draw(Law law, Random& random) const override {
    if (law.alpha < kLeastAlpha) return poisson_.draw(law, random);
    return random.poisson(random.gamma(1.0 / law.alpha) * law.alpha * law.mu);
  }

 private:
  // Below this it is the Poisson, to every digit.
  static constexpr double kLeastAlpha = 1e-100;
  static constexpr int kSmallCounts = 128;

  // A value with its derivatives in tau.
  struct Row {
    double value, d_tau, d_tau2;
  };

  // Whether the product of 1 + j alpha over j < y is short, and cannot overflow.
  static bool has_finite_product(double y, double alpha) {
    return y < kSmallCounts && y * alpha < 200.0;
  }

  // The trigamma function's integral makes this the mean, over s ~ Gamma(2) and at t = alpha s, of
  //
  //   (1 - E[exp(-t Y)]) / (1 - exp(-t)) - (1 - exp(-t mu)) / t
  //
  // which takes the same double-exponential rule whatever the size of the counts.
  static Block tau_information(const Block& mu, const Block& alpha) {
    constexpr double kStep = 0.25;
    const Block size = alpha.inverse();
    Block sum = Block::Zero(mu.size());
    for (int k = -10; k <= 13; ++k) {
      const double decay = std::exp(-k * kStep);
      const double s = std::exp(k * kStep - decay);
      const Block t = (alpha * s).min(1e300);
      const Block thinned = -block_expm1(-t.min(600.0));
      const Block lost = -block_expm1((-size * block_log1p(alpha * mu * thinned)).max(-600.0));
      sum += kStep * s * s * std::exp(-s) * (1.0 + decay) *
             (lost / thinned + block_expm1((-t * mu).max(-600.0)) * size * (1.0 / s));
    }
    return sum.max(0.0);
  }

  // All but the sum and the factorial. `Alpha` is a double or a Block.
  template <typename Alpha>
  static void mean_terms(const Block& y, const Block& eta, const Block& mu, const Alpha& alpha,
                         const Alpha& size, bool with_tau, Terms& out) {
    const Block log_spread = block_log1p(alpha * mu);
    const Block shrink = (1.0 + alpha * mu).inverse();
    const Block share = alpha * mu * shrink;
    out.value = y * eta - (y + size) * log_spread;
    out.d_eta = (y - mu) * shrink;
    out.d_eta2 = -(y + size) * share * shrink;
    if (!with_tau) return;
    out.d_tau = size * log_spread - (y + size) * share;
    out.d_tau2 = size * (2.0 * share - log_spread) + out.d_eta2;
    out.d_eta_tau = -out.d_eta * share;
  }

  // `row` is added to row i's terms, or with `whole` takes their place.
  static void put(const Row& row, bool whole, Index i, Terms& out) {
    out.value[i] = row.value + (whole ? 0.0 : out.value[i]);
    if (!out.has_tau()) return;
    out.d_tau[i] = row.d_tau + (whole ? 0.0 : out.d_tau[i]);
    out.d_tau2[i] = row.d_tau2 + (whole ? 0.0 : out.d_tau2[i]);
  }

  static void add_tabulated_sums(const Block& y, const Block& mu, double alpha, Terms& out) {
    const double largest = y.maxCoeff();
    const int size = static_cast<int>(std::min<double>(largest + 1.0, kSmallCounts));
    Block scaled(size);
    for (int j = 0; j < size; ++j) scaled[j] = j * alpha;
    const Block logs = block_log1p(scaled);
    const Block shares = scaled / (1.0 + scaled);
    std::array<Row, kSmallCounts> table;
    Row sum = {0.0, 0.0, 0.0};
    for (int j = 0; j < size; ++j) {
      table[j] = {sum.value - kLogFactorials[j], sum.d_tau, sum.d_tau2};
      sum = {sum.value + logs[j], sum.d_tau + shares[j], sum.d_tau2 + shares[j] * (1 - shares[j])};
    }
    const StirlingError error = largest < size ? StirlingError{} : stirling_error(1.0 / alpha);
    for (Index i = 0; i < y.size(); ++i) {
      if (y[i] < size) {
        put(table[static_cast<int>(y[i])], false, i, out);
      } else {
        put(large_count(y[i], {mu[i], alpha}, error), true, i, out);
      }
    }
  }

  static void add_own_sums(const Block& y, const Block& mu, const Block& alpha, Terms& out) {
    Block products = Block::Ones(y.size());
    for (Index i = 0; i < y.size(); ++i) {
      if (!has_finite_product(y[i], alpha[i])) {
        put(large_count(y[i], {mu[i], alpha[i]}, stirling_error(1.0 / alpha[i])), true, i, out);
        continue;
      }
      const int count = static_cast<int>(y[i]);
      Row sum = {-kLogFactorials[count], 0.0, 0.0};
      for (int j = 1; j < count; ++j) {
        const double factor = 1.0 + j * alpha[i];
        const double share = j * alpha[i] / factor;
        products[i] *= factor;
        sum.d_tau += share;
        sum.d_tau2 += share * (1.0 - share);
      }
      put(sum, false, i, out);
    }
    out.value += block_log(products);
  }

  // The whole log mass of a positive count. `size_error` is Stirling's error at 1 / alpha.
  static Row large_count(double y, Law law, const StirlingError& size_error) {
    const double mu = law.mu;
    const double r = 1.0 / law.alpha;
    const double total = y + r;
    const double u = (y - mu) / (mu + r);
    const double v = r * (y - mu) / (mu * total);
    // log1p() of a value that has rounded to -1 would be -Inf.
    const double log_u = u > -0.5 ? std::log1p(u) : std::log(total / (mu + r));
    const double log_v = v > -0.5 ? std::log1p(v) : std::log(y * (mu + r) / (mu * total));
    const StirlingError s = stirling_error(total);
    const double value = s.value - size_error.value - stirling_error(y).value +
                         0.5 * (std::log(r / (y * total)) - kLogTwoPi) + r * log_u - y * log_v;
    const double d_size = s.slope - size_error.slope + 0.5 * y / (r * total) +
                          (u > -0.5 ? log1p_minus(u) : log_u - u);
    const double d_size2 = s.curvature - size_error.curvature -
                           0.5 * y * (total + r) / (r * r * total * total) + u * u / total;
    return {value, -r * d_size, r * d_size + r * r * d_size2};
  }

  // The third derivative in tau of the sum of log(1 + j alpha) over j < y.
  static double sum_third(double y, double alpha) {
    double sum = 0.0;
    for (int j = 1; j < static_cast<int>(y); ++j) {
      const double shrink = 1.0 / (1.0 + j * alpha);
      const double share = j * alpha * shrink;
      sum += share * shrink * (shrink - share);
    }
    return sum;
  }

  // That of the whole log mass, by way of its third derivative in the size r = 1 / alpha.
  static double large_count_third(double y, Law law) {
    const double r = 1.0 / law.alpha;
    const Row lower = large_count(y, law, stirling_error(r));
    const double q = r / (y + r);
    const double shrink = r / (law.mu + r);
    const double score = (y - law.mu) * shrink;
    const double stirling = q * q * q * scaled_stirling_third(y + r) - scaled_stirling_third(r);
    const double scaled_d_size3 =
        stirling + y / (y + r) * (1.0 + q + q * q) - score * score * (2.0 * shrink + q) / (y + r);
    return -2.0 * lower.d_tau - 3.0 * lower.d_tau2 - scaled_d_size3;
  }

  Poisson poisson_;
};

}  // namespace tallyfit

#endif
