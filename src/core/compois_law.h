// One member of the Conway-Maxwell-Poisson distribution, with mean mu and nu = 1 / alpha:
//
//   f(y) is proportional to Poisson(y; mu)^nu exp(tilt * y)
//
// where the tilt makes the mean mu. In this form nothing large cancels. Its sums take every count
// where it is narrow and skip counts where it is wide, so that they cost about the same at any mean
// and stay exact to about 1e-12.
#ifndef TALLYFIT_CORE_COMPOIS_LAW_H
#define TALLYFIT_CORE_COMPOIS_LAW_H

#include "core/distribution.h"
#include "core/special.h"

namespace tallyfit {

class ComPoissonLaw {
 public:
  // With d = Y - mu, and R what a regression on d leaves of log(Y!): d2_r is E[d^2 R], and so on.
  struct Moments {
    double mean_g, slope;  // that regression, in terms of g()
    double d2, d3, d2_r, r2, d_r2;
  };

  struct FourthMoments {
    double d4, d3_r, d2_r2, r3, d_r3;
  };

  // Beyond this, neighbouring counts are too far apart as doubles.
  static constexpr double kLargestMean = 1e18;
  static constexpr int kMostCounts = 2304;

  // Solves for the tilt.
  explicit ComPoissonLaw(Law law);

  double nu() const { return nu_; }
  double log_mass(double y) const { return exponent(y, g(y)) - log_total_; }
  Moments moments() const;
  FourthMoments fourth_moments(const Moments& lower) const;
  // R at y.
  double residual(double y, const Moments& m) const { return residual(y, g(y), m); }

  // As those of Distribution.
  double cdf(double y, bool upper) const;
  double quantile(double p, bool upper) const;
  double draw(Random& random) const;
  void add_masses(const Vector& edges, double weight, Vector& out) const;

 private:
  // The sum of |d| f over some counts, and the mean and variance of d under it.
  struct Side {
    double total, mean, variance;
  };

  // The log of the Poisson mass, but for a constant.
  double g(double y) const {
    if (mu_ >= kTableCounts || y >= kTableCounts) return g_beyond_table(y);
    return y * log_mu_ - kLogFactorials[static_cast<int>(y)];
  }
  // The log mass, less that at the centre.
  double exponent(double y, double g) const {
    return nu_ * (g - centre_g_) + tilt_ * (y - centre_);
  }
  double residual(double y, double g, const Moments& m) const {
    return m.mean_g + m.slope * (y - mu_) - (g - centre_g_);
  }
  bool has_every_count() const { return count_[size_ - 1] - count_[0] == size_ - 1; }

  double g_beyond_table(double y) const;
  void centre_on(double y);
  double first_tilt() const;
  bool add_count(double y, double weight);
  void choose_counts();
  bool ends_are_negligible() const;
  void compute_masses();
  Side side(int first, int end) const;
  void solve_tilt();
  double sum_from(double y, double sign, bool every_count) const;

  using Values = std::array<double, kMostCounts>;

  double mu_, nu_, log_mu_;
  double tilt_ = 0.0, log_total_ = 0.0, centre_ = 0.0, centre_g_ = 0.0;
  // The counts that the sums visit: how many, and which has the largest mass.
  int size_ = 0, top_ = 0;
  // Each stands for `weight_` counts, and `mass_` is that of them all.
  Values count_, weight_, g_, mass_;
};

}  // namespace tallyfit

#endif
