#include "regression/methods.h"

#include <stdexcept>

namespace tallyfit {
namespace {

Optimum run_bfgs(const Model& model, const Sample& sample, const Vector& start,
                 const Control& control) {
  return bfgs(likelihood_of(model, sample, control.runtime), start, control);
}

// The M-step: a count regression with weights 1 - w, and a binary regression on w.
Vector maximise_complete(const Model& model, const Sample& sample, const Vector& structural,
                         const Vector& theta, const Runtime& runtime) {
  const Index p = sample.x.design.rank();
  const Index q = sample.z.design.rank();
  const Index extra = theta.size() - p - q;
  const Control inner = {50, 1e-18, runtime};
  Vector counted = 1.0 - structural.array();
  if (sample.weights != nullptr) counted.array() *= VectorView(sample.weights, sample.rows).array();
  // The likelihood is flat in tau near alpha = 0, so a search begun there would never leave.
  const Vector start = append(theta.head(p), theta.tail(extra).cwiseMax(-12.0));
  const Vector count = run_newton(model.part(Kind::kCount),
                                  sample.on(sample.x, sample.y, counted.data()), start, inner)
                           .theta;
  const Vector zero =
      run_newton(model.part(Kind::kBinary), sample.on(sample.z, structural.data(), sample.weights),
                 theta.segment(p, q), inner)
          .theta;
  return append(append(count.head(p), zero), count.tail(extra));
}

Optimum run_em(const Model& model, const Sample& sample, const Vector& start,
               const Control& control) {
  Optimum state = {start, {}};
  Vector structural(sample.rows);
  for (;; ++state.iterations) {
    const double before = state.at.value;
    state.at = log_likelihood(model, sample, state.theta, Curvature::kObserved, control.runtime,
                              structural.data());
    if (!state.at.usable()) return {start, Evaluation()};
    state.decrement = newton_decrement(state.at);
    const bool stalled = !(state.at.value > before);
    state.converged = state.decrement < control.tolerance || (stalled && state.decrement < 1e-9);
    if (state.converged || state.iterations >= control.max_iterations) return state;
    state.theta = maximise_complete(model, sample, structural, state.theta, control.runtime);
  }
}

}  // namespace

Optimum run_newton(const Model& model, const Sample& sample, const Vector& start,
                   const Control& control) {
  return newton(likelihood_of(model, sample, control.runtime), start, control);
}

Method find_method(const std::string& name) {
  if (name == "newton") return run_newton;
  if (name == "bfgs") return run_bfgs;
  if (name == "em") return run_em;
  throw std::invalid_argument("unknown method: " + name);
}

}  // namespace tallyfit
