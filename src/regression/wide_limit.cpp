#include "regression/wide_limit.h"

#include <cmath>

#include "core/search_policy.h"

namespace tallyfit {
namespace {

// A log dispersion past this, about 20, is no longer that of any ordinary fit.
constexpr double kWideTau = 3.0;
// A search that the user cut short before so many steps is left where it is.
constexpr int kManySteps = 100;
// The search ends with so little to gain, while the coefficients still have digits to spare.
constexpr double kTolerance = 1e-9;
// In tau, to see whether the ridge stays level.
constexpr double kLeap = 3.0;

// The working parameters, from those whose coefficients are divided by alpha. The last is tau.
Vector unscaled(const Vector& scaled) {
  const Index tau = scaled.size() - 1;
  return append(std::exp(scaled[tau]) * scaled.head(tau), scaled[tau]);
}

Matrix jacobian(const Vector& scaled) {
  const Index tau = scaled.size() - 1;
  Matrix out = std::exp(scaled[tau]) * Matrix::Identity(scaled.size(), scaled.size());
  out.col(tau) = append(unscaled(scaled).head(tau), 1.0);
  return out;
}

}  // namespace

std::optional<Estimate> follow_to_wide_limit(const Observation& model, const Sample& sample,
                                             const Solution& found, const Control& control,
                                             double flat_threshold) {
  const Optimum& from = found.optimum;
  if (model.zeros != Zeros::kCensored || !found.family.estimates_dispersion()) return {};
  const Index tau = from.theta.size() - 1;
  const bool stopped = from.iterations >= control.max_iterations && from.iterations < kManySteps;
  if (!from.at.usable() || stopped || from.theta[tau] < kWideTau) return {};
  const Objective objective = [&](const Vector& scaled, Curvature curvature) {
    const Evaluation at =
        log_likelihood(model, sample, unscaled(scaled), curvature, control.runtime);
    if (!at.usable()) return Evaluation();
    const Matrix slopes = jacobian(scaled);
    Evaluation out = {at.value, slopes.transpose() * at.gradient,
                      slopes.transpose() * at.information * slopes};
    out.information.col(tau).head(tau) -= out.gradient.head(tau);
    out.information.row(tau).head(tau) -= out.gradient.head(tau).transpose();
    out.information(tau, tau) -= out.gradient.head(tau).dot(scaled.head(tau));
    return out;
  };
  const Vector start = append(std::exp(-from.theta[tau]) * from.theta.head(tau), from.theta[tau]);
  const Control rest = control.limited(control.max_iterations, kTolerance);
  Optimum end = newton(objective, start, rest);
  end.iterations += from.iterations;
  const Matrix basis = across_parts(model, sample, &Design::basis);
  const auto estimate_at = [&](const Optimum& scaled) {
    Estimate out = make_estimate(scaled, basis * jacobian(scaled.theta), flat_threshold);
    out.parameters = out.parameters.array().isNaN().select(kNaN, basis * unscaled(scaled.theta));
    return out;
  };
  const auto is_endless = [&](const Optimum& scaled) {
    return scaled.at.usable() && estimate_at(scaled).unbounded[basis.rows() - 1] > 0.0;
  };
  if (is_endless(end)) return estimate_at(end);
  // The ridge can level off so abruptly that the search stops with some curvature still in sight.
  Optimum further = newton(objective, end.theta + kLeap * Vector::Unit(tau + 1, tau), rest);
  further.iterations += end.iterations;
  const SearchPolicy policy = SearchPolicy::for_weights(sample.weights, sample.rows);
  if (!policy.is_higher(end, further) && is_endless(further)) return estimate_at(further);
  if (from.converged || !end.converged) return {};
  return estimate_at(end);
}

}  // namespace tallyfit
