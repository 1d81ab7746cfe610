#include "groups/laplace.h"

#include <optional>
#include <utility>
#include <vector>

#include "core/differences.h"
#include "groups/block_factor.h"

namespace tallyfit {
namespace {

// On so few rows the surface is further from quadratic, and central differences cost little.
constexpr Index kMostRowsForCentral = 5000;
// The range of the differences' steps, in standard errors. Huge residuals need the longer ones, to
// rise above the gradient's noise.
constexpr double kShortestDifference = 3e-4;
constexpr double kLongestDifference = 0.1;
// An information serves again after a move this short, whose square in standard errors is as small.
constexpr double kNear = 1e-4;

}  // namespace

Laplace::Laplace(const Observation& model, const GroupedData& data, Vector u,
                 const Runtime& runtime, Report report, FactorChoice choice)
    : model_(model),
      prior_(data, runtime),
      factor_(make_factor(prior_, choice, runtime)),
      engine_(data.rows, prior_, *factor_, runtime),
      report_(std::move(report)),
      best_u_(std::move(u)) {}

Evaluation Laplace::evaluate_from(const Vector& theta, const Vector& u) {
  const ModeStart start = prior_.mode_start(model_, theta, u);
  Evaluation out = engine_.evaluate(model_, theta, start, kGroupModeTolerance);
  if (report_) report_();
  return out;
}

Vector Laplace::modes(const Vector& theta) {
  const ModeStart start = prior_.mode_start(model_, theta, best_u_);
  engine_.find_mode(model_, theta, start, kGroupModeTolerance);
  return engine_.mode().effects();
}

Matrix Laplace::average_information() const {
  std::vector<RowValues> variates(prior_.parameters());
  for (Index k = 0; k < prior_.parameters(); ++k) {
    variates[k] = prior_.variate(k, engine_.mode().effects());
  }
  Matrix out = engine_.average_information(variates);
  // It vanishes with Lambda, which the likelihood's curvature does not.
  out.diagonal().tail(prior_.parameters()).array() += 1.0;
  return out;
}

Matrix Laplace::observed_information(const Vector& theta, const Vector& gradient) {
  const Vector u = engine_.mode().effects();
  const VectorFunction gradient_at = [&](const Vector& moved) -> std::optional<Vector> {
    const Evaluation at = evaluate_from(moved, u);
    if (!at.usable()) return std::nullopt;
    return at.gradient;
  };
  const double step =
      std::clamp(3.0 * std::sqrt(gradient_rounding()), kShortestDifference, kLongestDifference);
  const bool central = prior_.data().rows.rows() <= kMostRowsForCentral;
  return differenced_information_on_axes(gradient_at, theta, gradient, average_information(), step,
                                         central ? Differences::kCentral : Differences::kOneSided);
}

double Laplace::gradient_rounding() const {
  return std::numeric_limits<double>::epsilon() * engine_.mode().terms().slope.count.norm();
}

Evaluation Laplace::evaluate(const Vector& theta, Curvature curvature) {
  Evaluation out = evaluate_from(theta, best_u_);
  if (!out.usable()) return {};
  if (out.value >= best_value_) {
    best_value_ = out.value;
    best_u_ = engine_.mode().effects();
  }
  if (curvature == Curvature::kExpected) out.information = average_information();
  if (curvature != Curvature::kObserved) return out;
  const auto is_near = [&](const Vector& move) {
    return move.norm() < kNear && std::abs(move.dot(observed_ * move)) < kNear;
  };
  if (observed_at_.size() == 0 || !is_near(theta - observed_at_)) {
    observed_ = observed_information(theta, out.gradient);
    observed_at_ = theta;
  }
  out.information = observed_;
  return out;
}

}  // namespace tallyfit
