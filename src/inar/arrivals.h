// The mass function of a sum of independent counts, each with f(n + 1) / f(n) = (b + q n) / (n +
// 1), by a recursion of Panjer's kind that adds positive numbers only:
//
//   t_j(n) = b_j p(n - 1) + q_j t_j(n - 1),   n p(n) = sum_j t_j(n)
#ifndef TALLYFIT_INAR_ARRIVALS_H
#define TALLYFIT_INAR_ARRIVALS_H

#include <vector>

#include "inar/innovation.h"

namespace tallyfit {

class ArrivalSum {
 public:
  ArrivalSum(const std::vector<double>& means, const Innovation& innovation) {
    for (const double mean : means) {
      terms_.push_back({innovation.ratio(mean), 0.0});
      log_scale_ += innovation.log_mass(0.0, mean);
    }
  }

  // log p(0), log p(1), ... on successive calls.
  double next() {
    const double result = log_scale_ + std::log(mass_);
    double total = 0.0;
    for (Term& term : terms_) {
      total += term.running = term.ratio.base * mass_ + term.ratio.slope * term.running;
    }
    mass_ = total / ++count_;
    if (mass_ > 1e100 || (mass_ < 1e-100 && mass_ > 0.0)) {
      for (Term& term : terms_) term.running /= mass_;
      log_scale_ += std::log(mass_);
      mass_ = 1.0;
    }
    return result;
  }

 private:
  struct Term {
    MassRatio ratio;
    double running;
  };
  std::vector<Term> terms_;
  double log_scale_ = 0.0, mass_ = 1.0, count_ = 0.0;
};

}  // namespace tallyfit

#endif
