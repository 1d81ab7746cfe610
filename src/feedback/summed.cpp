#include "feedback/summed.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// A search with a larger dispersion than this has gone astray, and is turned back.
constexpr double kLargestDispersion = 1e10;
// The steps that balance truncation against rounding: near the square root of the rounding for a
// one-sided slope, and between its cube and fourth roots for central slopes and curvatures.
constexpr double kOneSidedStep = 1e-7;
constexpr double kCentralStep = 3e-5;
// A worker cannot look for an interrupt, so passes of more operations than this stay on the main
// thread.
constexpr double kLongestShared = 1.5e9;

// One parameter moved up or down, or a pair of them, with i > j, moved up.
struct Move {
  Index i;
  Index j;
  double step;

  Vector from(Vector theta) const {
    theta[i] += step;
    if (j != i) theta[j] += step;
    return theta;
  }
};

// The moves whose differences give the gradient and this curvature.
std::vector<Move> moves_for(Index size, Curvature curvature, double step) {
  std::vector<Move> moves;
  for (Index i = size - 1; i >= 0; --i) {
    if (curvature != Curvature::kExpected) moves.push_back({i, i, -step});
    const Index first = curvature == Curvature::kObserved ? 0 : i;
    for (Index j = first; j <= i; ++j) {
      moves.push_back({i, j, step});
    }
  }
  return moves;
}

// From the changes in the value: `gains` of the moves up, in its lower triangle, and `falls` of
// those down.
Matrix observed_information(const Matrix& gains, const Vector& falls, double step) {
  Matrix second(gains.rows(), gains.cols());
  for (Index i = 0; i < gains.rows(); ++i) {
    second(i, i) = gains(i, i) + falls[i];
    for (Index j = 0; j < i; ++j) {
      second(i, j) = gains(i, j) - gains(i, i) - gains(j, j);
    }
  }
  mirror_lower(second);
  return second / (-step * step);
}

}  // namespace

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

// These differences are apart from those of differentiate(). They keep each time's term, for the
// scores, and run in parallel. With a fixed step and forward cross terms they take k (k + 3) / 2
// passes of the filter for k parameters, where that takes at least twice as many.
Evaluation SummedLikelihood::evaluate(const Family& family, const Vector& theta, int nodes,
                                      Curvature curvature, Matrix* scores) const {
  const Index size = theta.size();
  const Index tau = model_.width;
  if (!(family.dispersion(theta, tau) < kLargestDispersion)) return {};
  const bool central = curvature != Curvature::kExpected;
  const double step = central ? kCentralStep : kOneSidedStep;
  // The rules for a missing count depend on tau alone, so all the moves need only three sets.
  const auto counts_at = [&](double change) {
    return missing_count(family, tau < size ? Move{tau, tau, change}.from(theta) : theta, nodes);
  };
  const MissingCount lower = counts_at(-step);
  const MissingCount middle = counts_at(0.0);
  const MissingCount upper = counts_at(step);
  const Vector centre = terms(theta, middle, nodes, runtime_);
  Evaluation out = Evaluation::zero(size);
  out.value = centre.sum();
  if (!std::isfinite(out.value)) return {};

  // The changes in each time's term, with a column for each parameter.
  Matrix up(centre.size(), size);
  Matrix down = Matrix::Zero(centre.size(), central ? size : 0);
  Matrix gains(size, size);
  const double state =
      static_cast<double>(GapFilter(model_.dynamics(theta), middle, nodes).state_size());
  const double cost = static_cast<double>(centre.size()) * (400.0 * nodes + 3.0 * state * state);
  const bool shared = cost < kLongestShared;
  const Runtime serial = runtime_.serial();
  const Runtime within = shared ? Runtime() : serial;
  const std::vector<Move> moves = moves_for(size, curvature, step);
  run_tasks(static_cast<Index>(moves.size()), cost, shared ? runtime_ : serial, [&](Index task) {
    const Move& move = moves[task];
    const MissingCount& with_tau_moved = move.step > 0.0 ? upper : lower;
    const MissingCount& missing = move.i == tau ? with_tau_moved : middle;
    const Vector change = terms(move.from(theta), missing, nodes, within) - centre;
    if (move.step < 0.0) {
      down.col(move.i) = change;
      return;
    }
    gains(move.i, move.j) = change.sum();
    if (move.i == move.j) up.col(move.i) = change;
  });
  Matrix slopes = central ? Matrix((up - down) / (2.0 * step)) : Matrix(up / step);
  out.gradient = slopes.colwise().sum();
  if (curvature == Curvature::kExpected) {
    out.information = crossprod(slopes, slopes, runtime_);
  } else if (curvature == Curvature::kObserved) {
    out.information = observed_information(gains, down.colwise().sum(), step);
  }
  if (scores != nullptr) *scores = std::move(slopes);
  return out;
}

}  // namespace tallyfit
