// The method of moments for the zero-inflated Poisson model. From E[Y] = (1 - pi) mu and
// E[Y (Y - 1)] = (1 - pi) mu^2:
//
//   sum x y (y - 1 - mu) = 0     a Poisson regression of y - 1 with weights y
//   sum z (y - (1 - pi) mu) = 0  solved by Newton-Raphson, given mu
#include "core/blocked.h"
#include "core/linalg.h"
#include "regression/methods.h"
#include "regression/starts.h"

namespace tallyfit {
namespace {

// Weights as large as the counts would ask for more digits of the root than there are.
constexpr double kLargestMeanWeight = 100.0;
// The second equations are measured in thousandths of the total count, so that the search's
// tolerance on their square leaves about 1e-9 of it.
constexpr double kResidualUnits = 1e3;
// With more than this as half their squared length, they have no root.
constexpr double kLargestResidual = 1e-8;

// The second equations as `gradient`, signed so that minus their Jacobian is positive.
Evaluation mean_equations(Link link, const Sample& sample, const Vector& beta, const Vector& gamma,
                          const Runtime& runtime) {
  const Index q = gamma.size();
  const Matrix& transform = sample.parts.zero.design.to_columns();
  const Vector coefficients = transform * gamma;
  const auto add_block = [&](Index first, Index count, Evaluation& sum) {
    Terms event;
    Terms other;
    link(sample.parts.zero.at(coefficients, first, count), event, other);
    const Block mean =
        block_exp(clamp_eta(sample.parts.count.at(beta, first, count)) + other.value);
    Block gap = mean - block_at(sample.y, first, count);
    Block slope = -mean * other.d_eta;
    if (sample.weights != nullptr) {
      gap *= block_at(sample.weights, first, count);
      slope *= block_at(sample.weights, first, count);
    }
    const Panel z = sample.parts.zero.design.columns().from(first);
    const double* column = gap.data();
    kernels().cross(z, {&column, 1, 0}, nullptr, count, {sum.gradient.data(), q, false});
    kernels().cross(z, z, slope.data(), count, {sum.information.data(), q, false});
  };
  const Evaluation out = sum_blocks(sample.rows, q, Evaluation::zero(q), runtime, add_block);
  return {0.0, transform.transpose() * out.gradient,
          crossprod(transform, crossprod(out.information, transform))};
}

}  // namespace

Optimum solve_moments(const Observation& model, const Sample& sample, const Control& control) {
  const VectorView y(sample.y, sample.rows);
  const Vector less_one = (y.array() - 1.0).max(0.0);
  Vector weights = y;
  if (sample.weights != nullptr) weights.array() *= VectorView(sample.weights, sample.rows).array();
  const double scale = 1.0 / weights.sum();
  weights *= std::min(1.0, kLargestMeanWeight / y.mean());
  const Sample shifted = sample.on(Part::kCount, less_one.data(), weights.data());
  const Observation poisson = model.with(Zeros::kPlain);
  const Optimum count = run_newton(poisson, shifted, constant_start(poisson, shifted), control);
  const Vector beta = sample.parts.count.coefficients(count.theta);

  // Newton-Raphson for a root is Gauss-Newton on minus half its squared length.
  const auto equations = [&](const Vector& gamma) {
    return mean_equations(model.link, sample, beta, gamma, control.runtime);
  };
  const Objective squared = [&](const Vector& gamma, Curvature /*curvature*/) {
    const Evaluation at = equations(gamma);
    const Vector residual = kResidualUnits * scale * at.gradient;
    const Matrix jacobian = kResidualUnits * scale * at.information;
    return Evaluation{-0.5 * residual.squaredNorm(), jacobian * residual,
                      crossprod(jacobian, jacobian)};
  };
  const Optimum zero = newton(squared, Vector::Zero(sample.parts.zero.design.rank()), control);

  Optimum out = {append(count.theta, zero.theta), {}};
  out.at = log_likelihood(model, sample, out.theta, Curvature::kNone, control.runtime);
  out.decrement = count.decrement - 2.0 * zero.at.value;
  out.iterations = count.iterations + zero.iterations;
  out.converged = count.converged && zero.at.value > -kLargestResidual;
  if (count.at.usable()) {
    out.at.information = block_diagonal(count.at.information, equations(zero.theta).information);
  }
  return out;
}

}  // namespace tallyfit
