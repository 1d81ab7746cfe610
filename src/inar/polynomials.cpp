#include "inar/polynomials.h"

#include "core/special.h"

namespace tallyfit {
namespace {

// Doubles overflow at exp(709), and this leaves room for the sums.
constexpr double kLargestLogCoefficient = 650.0;

Index degree(const Transition& t) { return static_cast<Index>(std::min(t.from, t.to)); }

}  // namespace

bool Polynomials::can_hold(const Transition& transition) {
  // A coefficient is at most 2^degree max(x, y)! / (max(x, y) - degree)!.
  const double low = std::min(transition.from, transition.to);
  const double high = std::max(transition.from, transition.to);
  const double log_bound = 0.7 * low + log_factorial(high) - log_factorial(high - low);
  return transition.steps == 1 && log_bound < kLargestLogCoefficient;
}

Polynomials::Polynomials(std::vector<Transition> transitions) {
  std::stable_sort(transitions.begin(), transitions.end(),
                   [](const Transition& a, const Transition& b) { return degree(a) > degree(b); });
  const Index n = static_cast<Index>(transitions.size());
  Index columns = 0;
  for (Index i = 0; i < n; i += kLanes) {
    columns += degree(transitions[i]) + 1;
    ends_.push_back(columns);
  }
  coefficients_.setZero(kLanes, columns);
  // Unused lanes hold the polynomial 1.
  for (const Index end : ends_) {
    coefficients_.col(end - 1).setOnes();
  }
  counts_ = Vector::Zero(static_cast<Index>(ends_.size()) * kLanes);
  sums_ = counts_;
  for (Index i = 0; i < n; ++i) {
    const Transition& t = transitions[i];
    double coefficient = 1.0;
    for (Index k = 1; k <= degree(t); ++k) {
      const double power = static_cast<double>(k);
      coefficient *= (t.from - power + 1.0) * (t.to - power + 1.0) / power;
      coefficients_(i % kLanes, ends_[i / kLanes] - 1 - k) = coefficient;
    }
    counts_[i] = t.count;
    total_ += t.count;
    from_ += t.count * t.from;
    to_ += t.count * t.to;
    constant_ -= t.count * log_factorial(t.to);
  }
}

InarValue Polynomials::evaluate(const Thinning& thinning, double log_lambda, bool with_slopes) {
  const double lambda = std::exp(log_lambda);
  const double rho = thinning.odds / lambda;
  double survivors = 0.0;
  Index column = 0;
  Index first = 0;
  for (const Index end : ends_) {
    Lanes sum = coefficients_.col(column);
    ++column;
    if (with_slopes) {
      Lanes slope = Lanes::Zero();
      for (; column < end; ++column) {
        slope = slope * rho + sum;
        sum = sum * rho + coefficients_.col(column);
      }
      survivors += rho * (counts_.segment<kLanes>(first).array() * (slope / sum)).sum();
    } else {
      for (; column < end; ++column) {
        sum = sum * rho + coefficients_.col(column);
      }
    }
    sums_.segment<kLanes>(first) = sum;
    first += kLanes;
  }
  kernels().log(sums_.data(), sums_.size(), sums_.data());
  InarValue out;
  out.value = constant_ + from_ * thinning.log_die - total_ * lambda + to_ * log_lambda +
              counts_.dot(sums_);
  if (with_slopes) {
    out.d_alpha = survivors * std::exp(-thinning.log_survive) -
                  (from_ - survivors) * std::exp(-thinning.log_die);
    out.d_lambda = (to_ - survivors) / lambda - total_;
  }
  return out;
}

}  // namespace tallyfit
