#include "feedback/summed.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {

MissingCount SummedLikelihood::missing_count(const Family& family, const Vector& theta,
                                             int nodes) const {
  return {family.fixed_at(family.dispersion(theta, model_.width)), model_.feed, nodes};
}

Vector SummedLikelihood::terms(const Vector& theta, const MissingCount& missing, int nodes,
                               const Runtime& runtime) const {
  const Dynamics dynamics = model_.dynamics(theta);
  const GapFilter filter(dynamics, missing, nodes, runtime);
  return (model_.used.array() > 0.0).select(filter.log_probabilities(model_.y), 0.0);
}

double SummedLikelihood::value(const Family& family, const Vector& theta, int nodes) const {
  return terms(theta, missing_count(family, theta, nodes), nodes, runtime_).sum();
}

Evaluation SummedLikelihood::evaluate(const Family& family, const Vector& theta, int nodes,
                                      Curvature curvature, Matrix* scores) const {
  const Index size = theta.size();
  const Index tau = model_.width;
  if (!(family.dispersion(theta, tau) < 1e10)) return {};
  const double step = curvature == Curvature::kExpected ? 1e-7 : 3e-5;
  const auto moved = [&](Index i, Index j, double sign) {
    Vector point = theta;
    point[i] += sign * step;
    if (j != i) point[j] += sign * step;
    return point;
  };
  const auto counts_at = [&](double sign) {
    return missing_count(family, tau < size ? moved(tau, tau, sign) : theta, nodes);
  };
  const MissingCount lower = counts_at(-1.0), middle = counts_at(0.0), upper = counts_at(1.0);
  const Vector centre = terms(theta, middle, nodes, runtime_);
  Evaluation out = Evaluation::zero(size);
  out.value = centre.sum();
  if (!std::isfinite(out.value)) return {};

  // A task moves one parameter up or down, or a pair of them up.
  struct Move {
    Index i, j;
    double sign;
  };
  const bool central = curvature != Curvature::kExpected;
  std::vector<Move> moves;
  for (Index i = size - 1; i >= 0; --i) {
    if (central) moves.push_back({i, i, -1.0});
    for (Index j = curvature == Curvature::kObserved ? 0 : i; j <= i; ++j)
      moves.push_back({i, j, 1.0});
  }
  Matrix up(centre.size(), size), down = Matrix::Zero(centre.size(), central ? size : 0);
  Matrix gains(size, size);
  const double state =
      static_cast<double>(GapFilter(model_.dynamics(theta), middle, nodes).state_size());
  const double cost = static_cast<double>(centre.size()) * (400.0 * nodes + 3.0 * state * state);
  // A worker cannot look for an interrupt, so passes that are too long stay on this thread.
  constexpr double kLongestShared = 1.5e9;
  const bool shared = cost < kLongestShared;
  const Runtime serial = {1, runtime_.check_interrupt};
  const Runtime within = shared ? Runtime() : serial;
  run_tasks(static_cast<Index>(moves.size()), cost, shared ? runtime_ : serial, [&](Index task) {
    const Move& move = moves[task];
    const MissingCount& missing = move.i != tau ? middle : move.sign > 0.0 ? upper : lower;
    const Vector change = terms(moved(move.i, move.j, move.sign), missing, nodes, within) - centre;
    if (move.sign > 0.0) gains(move.i, move.j) = change.sum();
    if (move.i == move.j) (move.sign > 0.0 ? up : down).col(move.i) = change;
  });
  Matrix slopes = central ? Matrix((up - down) / (2.0 * step)) : Matrix(up / step);
  out.gradient = slopes.colwise().sum();
  if (curvature == Curvature::kExpected) out.information = crossprod(slopes, slopes, runtime_);
  if (curvature == Curvature::kObserved) {
    for (Index i = 0; i < size; ++i) {
      out.information(i, i) = gains(i, i) + down.col(i).sum();
      for (Index j = 0; j < i; ++j) out.information(i, j) = gains(i, j) - gains(i, i) - gains(j, j);
    }
    mirror_lower(out.information);
    out.information /= -step * step;
  }
  if (scores != nullptr) *scores = std::move(slopes);
  return out;
}

}  // namespace tallyfit
