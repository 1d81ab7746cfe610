#include "inar/likelihood.h"

#include <numeric>

namespace tallyfit {
namespace {

// The operations between two looks for an interrupt.
constexpr Index kPollWork = 10000000;
// Arrivals so long ago that less than this fraction of them survive are lost in rounding.
constexpr double kLeastSurvival = 1e-20;

double largest_count(const std::vector<Transition>& transitions) {
  double largest = 0.0;
  for (const Transition& t : transitions) {
    largest = std::max({largest, t.from, t.to});
  }
  return largest;
}

}  // namespace

bool InarSeries::has_gaps() const {
  return std::any_of(transitions.begin(), transitions.end(),
                     [](const Transition& t) { return t.steps > 1; });
}

InarLikelihood::InarLikelihood(const InarSeries& series, const Family& family,
                               const Runtime& runtime)
    : series_(series),
      family_(family),
      runtime_(runtime),
      poll_(runtime, kPollWork),
      law_(std::max(largest_count(series.transitions), series.size)),
      innovation_(family) {
  const bool simple = series.constant() && family.is_poisson() && !series.is_bounded();
  for (const Transition& t : series.transitions) {
    if (simple && Polynomials::can_hold(t)) {
      held_.push_back(t);
    } else {
      general_.push_back(t);
    }
  }
  polynomials_ = Polynomials(held_);
}

void InarLikelihood::prepare(const Vector& theta) {
  thinning_ = Thinning::from_logit(theta[0]);
  log_lambda_ = series_.offset;
  for (Index j = 0; j < series_.x.cols(); ++j) {
    log_lambda_ += theta[1 + j] * series_.x.col(j);
  }
  log_lambda_ = log_lambda_.cwiseMax(-kEtaLimit).cwiseMin(kEtaLimit);
}

// What the polynomials can do without.
void InarLikelihood::prepare_transitions(const Vector& theta) {
  lambda_.resize(log_lambda_.size());
  kernels().exp(log_lambda_.data(), lambda_.size(), lambda_.data());
  innovation_.set_dispersion(family_.dispersion(theta, series_.tau_position()));
}

const std::vector<double>& InarLikelihood::arrival_means(const Transition& transition) {
  const auto lambda = [&](Index back) {
    return lambda_[series_.constant() ? 0 : transition.time - back];
  };
  means_.assign(1, lambda(0));
  const double alpha = transition.steps > 1 ? std::exp(thinning_.log_survive) : 0.0;
  double survival = alpha;
  for (Index back = 1; back < transition.steps && survival > kLeastSurvival; ++back) {
    means_.push_back(survival * lambda(back));
    survival *= alpha;
  }
  if (means_.size() > 1 && innovation_.ratio(1.0).slope == 0.0) {
    means_.assign(1, std::accumulate(means_.begin(), means_.end(), 0.0));
  }
  return means_;
}

Switching InarLikelihood::switching(const Transition& transition) const {
  const auto step = [&](Index back) {
    const Thinning enter =
        Thinning::from_logit(log_lambda_[series_.constant() ? 0 : transition.time - back]);
    return Switching{series_.memoryless ? enter : thinning_, enter};
  };
  Switching out = step(0);
  // Once the two chances agree, earlier steps change nothing.
  for (Index back = 1; back < transition.steps && out.stay.odds != out.enter.odds; ++back) {
    out = step(back).then(out);
  }
  return out;
}

TransitionLaw::Sum InarLikelihood::sum(const Transition& t) {
  if (series_.is_bounded()) {
    poll_.add(100 * t.steps + static_cast<Index>(t.to));
    return law_.bounded(t.from, t.to, series_.size, switching(t));
  }
  const std::vector<double>& means = arrival_means(t);
  poll_.add(100 + static_cast<Index>(t.to) * static_cast<Index>(means.size()));
  return law_.sum(t.from, t.to, thinning_.over(t.steps), means, innovation_);
}

void InarLikelihood::add(const std::vector<Transition>& transitions, bool with_slopes,
                         InarValue& out) {
  for (const Transition& t : transitions) {
    const TransitionLaw::Sum s = sum(t);
    out.value += t.count * s.log_probability;
    if (!with_slopes) continue;
    out.d_alpha += t.count * (s.survivors * std::exp(-thinning_.log_survive) -
                              (t.from - s.survivors) * std::exp(-thinning_.log_die));
    const double arrivals = t.to - s.survivors;
    const double lambda = lambda_[0];
    if (series_.is_bounded()) {
      const double stayed_out = series_.size - t.from - arrivals;
      out.d_lambda += t.count * ((arrivals / lambda - stayed_out) * (1.0 + lambda));
    } else {
      out.d_lambda += t.count * ((arrivals - means_[0]) / lambda);
    }
  }
}

InarValue InarLikelihood::evaluate(const Vector& theta, bool with_slopes) {
  prepare(theta);
  InarValue out;
  if (!held_.empty()) out = polynomials_.evaluate(thinning_, log_lambda_[0], with_slopes);
  poll_.add(100 + polynomials_.size());
  const bool overflowed = !std::isfinite(out.value + out.d_alpha + out.d_lambda);
  if (general_.empty() && !overflowed) return out;
  prepare_transitions(theta);
  if (overflowed) {
    out = InarValue();
    add(held_, with_slopes, out);
  }
  add(general_, with_slopes, out);
  return out;
}

Vector InarLikelihood::pointwise(const Vector& theta) {
  prepare(theta);
  prepare_transitions(theta);
  Vector out(series_.transitions.size());
  for (Index i = 0; i < out.size(); ++i) {
    out[i] = sum(series_.transitions[i]).log_probability;
  }
  return out;
}

void InarLikelihood::add_windows(const Vector& theta, double weight, std::vector<Window>& windows) {
  prepare(theta);
  prepare_transitions(theta);
  for (std::size_t i = 0; i < windows.size(); ++i) {
    const Transition& t = series_.transitions[i];
    const Window window = series_.is_bounded()
                              ? bounded_window(t.from, series_.size, switching(t), runtime_)
                              : transition_window(t.from, thinning_.over(t.steps), arrival_means(t),
                                                  innovation_, runtime_);
    windows[i].add(window, weight);
    poll_.add(100 * window.mass.size());
  }
}

Vector simulate_inar(double first, double alpha, const Vector& lambda, const Innovation& innovation,
                     double size, Random& random) {
  Vector path = Vector::Constant(lambda.size() + 1, first);
  for (Index t = 0; t < lambda.size(); ++t) {
    const double survivors = random.binomial(path[t], alpha);
    const double arrivals = size > 0.0
                                ? random.binomial(size - path[t], lambda[t] / (1.0 + lambda[t]))
                                : innovation.draw(lambda[t], random);
    path[t + 1] = survivors + arrivals;
  }
  return path;
}

}  // namespace tallyfit
