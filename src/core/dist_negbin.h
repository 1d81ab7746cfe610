// log f(y) = sum_{j < y} log(1 + j alpha) - log(y!) + y log(mu) - (y + 1 / alpha) log(1 + alpha mu)
//
// This form stays accurate as alpha goes to 0. The sum is tabulated; counts past the table use
// Stirling's series.
#ifndef TALLYFIT_CORE_DIST_NEGBIN_H
#define TALLYFIT_CORE_DIST_NEGBIN_H

#include "core/dist_poisson.h"

namespace tallyfit {

class NegativeBinomial : public Distribution {
 public:
  static DistributionPtr make(double alpha) {
    if (alpha < 1e-100) return Poisson::make(0.0);
    return std::make_unique<NegativeBinomial>(alpha);
  }

  explicit NegativeBinomial(double alpha)
      : alpha_(alpha), size_(1.0 / alpha), size_error_(stirling_error(size_)) {
    const Block scaled = Block::LinSpaced(kTable, 0.0, kTable - 1.0) * alpha;
    const Block logs = block_log1p(scaled);
    const Block shares = scaled / (1.0 + scaled);
    Row sum = {0.0, 0.0, 0.0};
    for (int j = 0; j < kTable; ++j) {
      table_[j] = {sum.value - kLogFactorials[j], sum.d_tau, sum.d_tau2};
      sum = {sum.value + logs[j], sum.d_tau + shares[j], sum.d_tau2 + shares[j] * (1 - shares[j])};
    }
  }

  void terms(const Block& y, const Block& eta, bool with_tau, Terms& out) const override {
    const Block mu = block_exp(eta);
    const Block log_spread = block_log1p(alpha_ * mu);
    const Block shrink = (1.0 + alpha_ * mu).inverse();
    const Block share = alpha_ * mu * shrink;
    out.value = y * eta - (y + size_) * log_spread;
    out.d_eta = (y - mu) * shrink;
    out.d_eta2 = -(y + size_) * share * shrink;
    if (with_tau) {
      out.d_tau = size_ * log_spread - (y + size_) * share;
      out.d_tau2 = size_ * (2.0 * share - log_spread) + out.d_eta2;
      out.d_eta_tau = -out.d_eta * share;
    }
    for (Index i = 0; i < y.size(); ++i) {
      const bool tabulated = y[i] < kTable;
      const Row row = tabulated ? table_[static_cast<int>(y[i])] : large_count(y[i], mu[i]);
      out.value[i] = row.value + (tabulated ? out.value[i] : 0.0);
      if (!with_tau) continue;
      out.d_tau[i] = row.d_tau + (tabulated ? out.d_tau[i] : 0.0);
      out.d_tau2[i] = row.d_tau2 + (tabulated ? out.d_tau2[i] : 0.0);
    }
  }

  Block information(const Block& mu) const override { return mu / (1.0 + alpha_ * mu); }

  double log_mass(double y, double mu) const override {
    if (y >= kTable) return large_count(y, mu).value;
    const double kernel = y > 0.0 ? y * std::log(mu) : 0.0;
    return table_[static_cast<int>(y)].value + kernel - (y + size_) * std::log1p(alpha_ * mu);
  }

  MassRatio ratio(double mu) const override {
    const double base = mu / (1.0 + alpha_ * mu);
    return {base, alpha_ * base};
  }

  double cdf(double y, double mu, bool upper) const override {
    return pnbinom_mu(y, size_, mu, upper ? 0 : 1, 0);
  }

  // By bisection, since the search in Rmath can take minutes at large means.
  double quantile(double p, double mu, bool upper) const override {
    const auto reached = [&](double y) {
      return upper ? cdf(y, mu, true) <= p : cdf(y, mu, false) >= p;
    };
    double below = -1.0;
    double above = std::floor(mu);
    while (std::isfinite(above) && !reached(above)) {
      below = above;
      above = 2.0 * above + 1.0;
    }
    while (std::isfinite(above) && above - below > std::max(1.0, 1e-15 * above)) {
      const double middle = std::floor(0.5 * (below + above));
      (reached(middle) ? above : below) = middle;
    }
    return above;
  }

  double draw(double mu, Random& random) const override {
    return random.poisson(random.gamma(size_) * alpha_ * mu);
  }

 private:
  static constexpr int kTable = 128;
  struct Row {
    double value, d_tau, d_tau2;
  };

  Row large_count(double y, double mu) const {
    const double r = size_;
    const double total = y + r;
    const double u = (y - mu) / (mu + r);
    const double v = r * (y - mu) / (mu * total);
    // log1p() of a value that has rounded to -1 would be -Inf.
    const double log_u = u > -0.5 ? std::log1p(u) : std::log(total / (mu + r));
    const double log_v = v > -0.5 ? std::log1p(v) : std::log(y * (mu + r) / (mu * total));
    const StirlingError s = stirling_error(total);
    const double value = s.value - size_error_.value - stirling_error(y).value +
                         0.5 * (std::log(r / (y * total)) - kLogTwoPi) + r * log_u - y * log_v;
    const double d_size = s.slope - size_error_.slope + 0.5 * y / (r * total) +
                          (u > -0.5 ? log1p_minus(u) : log_u - u);
    const double d_size2 = s.curvature - size_error_.curvature -
                           0.5 * y * (total + r) / (r * r * total * total) + u * u / total;
    return {value, -r * d_size, r * d_size + r * r * d_size2};
  }

  double alpha_, size_;
  StirlingError size_error_;
  std::array<Row, kTable> table_{};
};

}  // namespace tallyfit

#endif
