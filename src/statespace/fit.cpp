#include "statespace/fit.h"

#include "core/differences.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// A log variance with a standard error above 30 has gone to its boundary.
constexpr double kFlat = 1e-3;

// A one-sided difference errs by about its step, and by the score's rounding over its step.
constexpr double kDifferenceStep = 2e-6;

// The EM steps that come before the quasi-Newton ones.
constexpr int kOpeningSteps = 2;
// Plain EM measures its distance from the maximum only so often, as that takes a Hessian.
constexpr int kStepsBetweenChecks = 10;
// Fits whose log-likelihoods are this close have reached the same maximum.
constexpr double kSameMaximum = 1e-6;

// The likelihood as a function of the variance parameters, maximised over the linear ones. Its
// curvature comes from differences of the exact score, which also show how the estimates move.
class Profile {
 public:
  Profile(const SpatialModel& model, const Observations& data, const Runtime& runtime)
      : model_(model), data_(data), runtime_(runtime) {}

  Evaluation operator()(const Vector& psi, Curvature curvature) {
    if (psi.size() != at_.psi.size() || psi != at_.psi) {
      at_ = point(psi);
    }
    Evaluation out = {at_.value, at_.gradient, Matrix()};
    if (curvature == Curvature::kNone || !out.usable()) return out;
    out.information = observed_information();
    return out;
  }

  Vector parameters(const SpatialVariances& v, const Vector& linear) const {
    const Vector head = append(linear.head(data_.width() - 1), model_.natural(v));
    return model_.stationary() ? head : append(head, initial_mean(model_, v, linear));
  }

  // The last curvature asked for must have been at the optimum. About the profile's path, the
  // linear parameters are independent of the others, so the joint information is block diagonal.
  Estimate estimate(Optimum optimum) const {
    if (!optimum.at.usable() || jacobian_.size() == 0) return {};
    const Index k = data_.width() - 1;
    const Index linear = at_.linear_information.rows();
    Matrix basis = Matrix::Zero(jacobian_.rows(), jacobian_.cols() + linear);
    basis.leftCols(jacobian_.cols()) = jacobian_;
    basis.block(0, jacobian_.cols(), k, k).setIdentity();
    Matrix inverse = model_.unpack(optimum.theta).transition;
    if (linear > k && std::isfinite(invert_general(inverse))) {
      basis.bottomRightCorner(linear - k, linear - k) = inverse;
    }
    optimum.theta = Vector::Zero(basis.cols());
    optimum.at.information = block_diagonal(optimum.at.information, at_.linear_information);
    Estimate out = make_sparing_estimate(optimum, basis, kFlat);
    out.parameters = at_.parameters;
    return out;
  }

 private:
  struct Point {
    Vector psi;
    double value = -kInfinity;
    Vector gradient;
    Vector parameters;
    Matrix linear_information;
  };

  Point point(const Vector& psi) const {
    const SpatialVariances v = model_.unpack(psi);
    const EStep step(model_, data_, v, runtime_);
    if (!std::isfinite(step.loglik())) return {psi, -kInfinity, {}, {}, {}};
    return {psi, step.loglik(), step.gradient(), parameters(v, step.linear()),
            step.linear_information()};
  }

  // At the current point, where it also sets `jacobian_`. It is 0 if there is no room for a step.
  Matrix observed_information() {
    const auto gradient_and_parameters = [this](const Vector& psi) -> std::optional<Vector> {
      const Point moved = point(psi);
      if (!std::isfinite(moved.value) || !moved.gradient.allFinite()) return std::nullopt;
      return append(moved.gradient, moved.parameters);
    };
    const Index size = at_.psi.size();
    Vector steps(size);
    for (Index j = 0; j < size; ++j) {
      // Towards 0, which keeps a stable G stable.
      steps[j] = std::copysign(kDifferenceStep, -at_.psi[j]);
    }
    const Matrix derivatives =
        differenced_jacobian(gradient_and_parameters, at_.psi, append(at_.gradient, at_.parameters),
                             steps, Differences::kOneSided);
    jacobian_ = derivatives.bottomRows(at_.parameters.size());
    if (derivatives.topRows(size).hasNaN()) return Matrix::Zero(size, size);
    return information_of(derivatives.topRows(size));
  }

  const SpatialModel& model_;
  const Observations& data_;
  Runtime runtime_;
  Point at_;
  Matrix jacobian_;
};

Vector as_vector(const std::vector<double>& values) {
  return VectorView(values.data(), static_cast<Index>(values.size()));
}

SpatialFit accelerate(const SpatialModel& model, const Observations& data, SpatialVariances v,
                      const Control& control) {
  std::vector<double> trace;
  Control rest = control;
  for (int i = 0; i < kOpeningSteps && rest.max_iterations > 0; ++i) {
    const EStep step(model, data, v, control.runtime);
    if (!std::isfinite(step.loglik())) break;
    const SpatialVariances next = step.maximise(nullptr);
    if (!model.pack(next).allFinite()) break;
    trace.push_back(step.loglik());
    v = next;
    --rest.max_iterations;
  }
  Profile profile(model, data, control.runtime);
  trace.push_back(profile(model.pack(v), Curvature::kNone).value);
  Optimum optimum = bfgs(std::ref(profile), model.pack(v), rest,
                         [&trace](const Evaluation& at) { trace.push_back(at.value); });
  optimum.iterations = static_cast<int>(trace.size()) - 1;
  return {profile.estimate(optimum), as_vector(trace)};
}

}  // namespace

SpatialFit fit_em(const SpatialModel& model, const Observations& data,
                  const SpatialVariances& start, const Vector& linear, const Control& control) {
  Profile profile(model, data, control.runtime);
  std::vector<double> trace;
  SpatialVariances v = start;
  SpatialVariances next = start;
  Vector coefficients = linear;
  Vector next_coefficients = linear;
  Optimum optimum;
  // A small gain says little about the distance left, so that is measured.
  const auto measure = [&] {
    optimum.theta = model.pack(v);
    optimum.at = profile(optimum.theta, Curvature::kObserved);
    optimum.decrement = newton_decrement(optimum.at) + 2.0 * (optimum.at.value - trace.back());
    optimum.converged = optimum.decrement < control.tolerance;
  };
  for (int i = 0; !optimum.converged; ++i) {
    const EStep step(model, data, next, control.runtime, &next_coefficients);
    if (!std::isfinite(step.loglik())) break;
    v = next;
    coefficients = next_coefficients;
    trace.push_back(step.loglik());
    if (i == control.max_iterations) break;
    const bool check_is_due = (i + 1) % kStepsBetweenChecks == 0;
    if (check_is_due && trace[i] - trace[i - 1] < control.tolerance) {
      measure();
    }
    next = step.maximise(&next_coefficients);
  }
  if (!trace.empty() && !optimum.converged) {
    measure();
  }
  optimum.iterations = static_cast<int>(trace.size()) - 1;
  SpatialFit out = {profile.estimate(optimum), as_vector(trace)};
  if (std::isfinite(out.estimate.loglik)) {
    out.estimate.parameters = profile.parameters(v, coefficients);
    out.estimate.loglik = trace.back();
  }
  return out;
}

SpatialFit fit_accelerated(const SpatialModel& model, const Observations& data,
                           const std::vector<SpatialVariances>& starts, std::size_t required,
                           const Control& control) {
  SpatialFit best = accelerate(model, data, starts[0], control);
  for (std::size_t i = 1; i < starts.size() && control.max_iterations > 1; ++i) {
    const bool interior = best.estimate.converged && best.estimate.unbounded.sum() == 0.0;
    if (i >= required && interior) break;
    const SpatialFit other = accelerate(model, data, starts[i], control);
    const double gain = other.estimate.loglik - best.estimate.loglik;
    const bool only_other_converged = other.estimate.converged && !best.estimate.converged;
    if (gain > kSameMaximum || (gain > -kSameMaximum && only_other_converged)) {
      best = other;
    }
  }
  return best;
}

}  // namespace tallyfit
