// The law of an INAR(1) count some steps after a known one:
//
//   P(y | x) = sum_k Binomial(k; x, alpha^h) P(arrivals = y - k)
//
// The arrivals are a sum over the steps of thinned innovations. Thinning scales a Poisson or
// negative binomial mean and keeps the dispersion, and Poisson terms add up to one term.
#ifndef TALLYFIT_INAR_TRANSITION_H
#define TALLYFIT_INAR_TRANSITION_H

#include <vector>

#include "inar/innovation.h"

namespace tallyfit {

// Logs, so that alpha may lie nearer to 0 or 1 than a double can.
struct Thinning {
  double log_survive, log_die, odds;

  static Thinning from_logit(double logit);
  Thinning over(Index steps) const;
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

  double log_factorial(double n) const { return log_factorials_[static_cast<Index>(n)]; }

 private:
  double log_binomial(double k, double x, const Thinning& thinning) const;
  Sum single_term(double x, double y, const Thinning& thinning, double mean,
                  const Innovation& innovation) const;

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

}  // namespace tallyfit

#endif
