// The law of an INAR(1) count some steps after a known one:
//
//   P(y | x) = sum_k Binomial(k; x, alpha^h) P(arrivals = y - k)
//
// The arrivals are a sum over the steps of thinned innovations. Thinning scales a Poisson or
// negative binomial mean and keeps the dispersion, and Poisson terms add up to one term.
//
// Out of a known size n, each unit is a chain of two states, so the arrivals are binomial on the
// n - x that were out.
#ifndef TALLYFIT_INAR_TRANSITION_H
#define TALLYFIT_INAR_TRANSITION_H

#include <vector>

#include "inar/innovation.h"

namespace tallyfit {

// Logs, so that alpha may lie nearer to 0 or 1 than a double can.
struct Thinning {
  double log_survive;
  double log_die;
  double odds;

  static Thinning from_logit(double logit);
  Thinning over(Index steps) const;
};

// Over some steps, the chance that a unit which was in is in, and that one which was out is.
struct Switching {
  Thinning stay;
  Thinning enter;

  // These steps, and then the `next`.
  Switching then(const Switching& next) const;
};

class TransitionLaw {
 public:
  explicit TransitionLaw(double largest_count);

  struct Sum {
    double log_probability;
    double survivors;  // the mean of k given x and y; for a single term of arrivals only
  };
  // `means` are those of the terms of the arrivals.
  Sum sum(double x, double y, const Thinning& thinning, const std::vector<double>& means,
          const Innovation& innovation) const;
  Sum bounded(double x, double y, double size, const Switching& switching) const;

  double log_factorial(double n) const { return log_factorials_[static_cast<Index>(n)]; }

 private:
  double log_binomial(double k, double x, const Thinning& thinning) const;
  // For arrivals with the ratio f and log_mass(), which leave at least `least` to the survivors.
  template <typename LogMass>
  Sum single_term(double x, double y, const Thinning& thinning, MassRatio f, double least,
                  const LogMass& log_mass) const;

  Vector log_factorials_;
};

// Probabilities of first, first + 1, ..., as far as they matter.
struct Window {
  Index first = 0;
  Vector mass;

  void add(const Window& other, double weight);
};

Window transition_window(double x, const Thinning& thinning, const std::vector<double>& means,
                         const Innovation& innovation, const Runtime& runtime);
Window bounded_window(double x, double size, const Switching& switching, const Runtime& runtime);

}  // namespace tallyfit

#endif
