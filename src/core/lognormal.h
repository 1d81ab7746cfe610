// Count distributions whose log mean eta is itself random: P(Y = y) = E[P(Y = y | eta)].
#ifndef TALLYFIT_CORE_LOGNORMAL_H
#define TALLYFIT_CORE_LOGNORMAL_H

#include <cmath>
#include <functional>

#include "core/distribution.h"

namespace tallyfit {

// Beyond so many standard deviations a normal has a mass of under 1e-13.
constexpr double kNormalReach = 7.5;

inline double normal_density(double z) { return std::exp(-0.5 * (z * z + kLogTwoPi)); }

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

using Integrand = std::function<double(double)>;

// An integrand changes fastest within `width` of `centre`, and grows no faster than this `power` of
// the mean. With a power of 0 it is a probability.
struct IntegrandShape {
  double centre;
  double width;
  double power;
};

// The law of what is averaged over, and the range and the longest panel that its density needs.
struct MixingLaw {
  Integrand density;
  // The mass above x if `side` is 1, and below it if that is -1.
  std::function<double(double x, double side)> mass_beyond;
  double low;
  double high;
  double longest_panel;
};

// The mean of f, by Gauss-Legendre rules on panels that grow outwards from the shape's centre. At a
// large count, a cdf is nearly a step in eta, which no rule with even spacing could afford.
//
// A probability took 40 to 60 evaluations on average, for means from 0.02 to 3,000 and standard
// deviations of eta from 0.02 to 2.7. The latent model integrates smooth functions for every cell
// inside its fit, and so keeps the trapezoid rule, which needs about 25 and takes them in blocks.
double average_on_panels(const MixingLaw& law, IntegrandShape shape, const Integrand& f);

// What follows from the law of eta, which a subclass supplies.
class CountMixture {
 public:
  virtual ~CountMixture() = default;

  double mass(double y) const;
  // `upper` selects P(Y > y).
  double cdf(double y, bool upper) const;
  double mean() const;
  double mean_square() const;

 protected:
  // If `truncated`, each member is truncated at zero before they are mixed.
  CountMixture(const Distribution& distribution, double alpha, bool truncated)
      : distribution_(distribution), alpha_(alpha), truncated_(truncated) {}

 private:
  // The mean of f(eta).
  virtual double average(IntegrandShape shape, const Integrand& f) const = 0;

  Law law_at(double eta) const;
  double kept_probability(Law law) const;
  IntegrandShape shape_at(double y) const;

  const Distribution& distribution_;
  double alpha_;
  bool truncated_;
};

// eta is normal.
class LognormalMixture : public CountMixture {
 public:
  LognormalMixture(const Distribution& distribution, Law median, double sd, bool truncated)
      : CountMixture(distribution, median.alpha, truncated), mean_(std::log(median.mu)), sd_(sd) {}

 private:
  double average(IntegrandShape shape, const Integrand& f) const override;

  double mean_;
  double sd_;
};

}  // namespace tallyfit

#endif
