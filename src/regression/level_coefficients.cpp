#include "regression/level_coefficients.h"

#include <algorithm>
#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// A column whose term in a linear dependence is below this fraction of the largest is there only by
// rounding.
constexpr double kLeastDependence = 1e-8;
// A column of zeros still counts in a dependence that it has to itself.
constexpr double kLeastColumnSize = 1e-300;

}  // namespace

LevelCoefficients::LevelCoefficients(const Observation& model, const LevelProfile& profile,
                                     const Parts<LevelPlaces>& places)
    : model_(model), profile_(profile), places_(places), working_(profile.rows().layout(model)) {
  for_each_part(model, [&](Part part) {
    const std::vector<Index>& levels = places[part].levels;
    const Index with_column =
        std::count_if(levels.begin(), levels.end(), [](Index place) { return place >= 0; });
    users_[part] = {size_, static_cast<Index>(places[part].others.size()) + with_column};
    size_ = users_[part].end();
  });
}

Index LevelCoefficients::other_place(Part part, Index j) const {
  return users_[part].first + places_[part].others[j];
}

Index LevelCoefficients::level_place(Index intercept, Index level) const {
  const Part part = profile_.parts()[intercept];
  return users_[part].first + places_[part].levels[level];
}

template <typename Visit>
void LevelCoefficients::for_levels(Part part, const Visit& visit) const {
  for (Index s = 0; s < profile_.intercepts(); ++s) {
    if (profile_.parts()[s] != part) continue;
    for (Index g = 0; g < profile_.levels(); ++g) {
      if (profile_.is_active(s, g)) visit(level_place(s, g), s, g);
    }
  }
}

Vector LevelCoefficients::to_working(const Vector& values, Matrix& u) const {
  Vector theta(working_.dispersion.end());
  u.setZero(profile_.intercepts(), profile_.levels());
  for_each_part(model_, [&](Part part) {
    const LevelProfile::Others& others = profile_.others(part);
    Vector beta(others.sizes.size());
    for (Index j = 0; j < beta.size(); ++j) {
      beta[j] = values[other_place(part, j)];
    }
    theta.segment(working_[part].first, working_[part].size) = others.inverse_basis * beta;
    for_levels(part, [&](Index place, Index intercept, Index g) {
      u(intercept, g) = values[place] + others.means.row(g).dot(beta);
    });
  });
  return theta;
}

Estimate LevelCoefficients::estimate(const Solution& solution, double flat_threshold) const {
  const LevelState& state = profile_.state();
  // Their derivatives in the working coefficients, with the intercepts following those.
  Matrix jacobian = Matrix::Zero(size_, solution.optimum.theta.size());
  Vector values = Vector::Constant(size_, kNaN);
  for_each_part(model_, [&](Part part) {
    const LevelProfile::Others& others = profile_.others(part);
    const Span span = working_[part];
    const Vector beta = others.basis * span.of(solution.optimum.theta);
    for (Index j = 0; j < beta.size(); ++j) {
      jacobian.row(other_place(part, j)).segment(span.first, span.size) = others.basis.row(j);
      values[other_place(part, j)] = beta[j];
    }
    const Matrix centring = others.means * others.basis;
    for_levels(part, [&](Index place, Index intercept, Index g) {
      jacobian.row(place) = state.slopes.row(g * profile_.intercepts() + intercept);
      jacobian.row(place).segment(span.first, span.size) -= centring.row(g);
      values[place] = state.u(intercept, g) - others.means.row(g).dot(beta);
    });
  });
  Estimate out = make_estimate(solution, jacobian, flat_threshold);
  out.parameters = values;
  Vector lengths = jacobian.rowwise().norm();
  add_level_uncertainty(out, lengths);
  for_each_part(model_, [&](Part part) { drop_aliased(part, out, lengths); });
  const Vector flat_lengths = out.flat.rowwise().norm();
  out.unbounded = (flat_lengths.array() > kLeastFlatPart * lengths.array()).cast<double>();
  return out;
}

// What is uncertain of each level's intercepts when the other coefficients are given.
void LevelCoefficients::add_level_uncertainty(Estimate& out, Vector& lengths) const {
  const Index intercepts = profile_.intercepts();
  std::vector<std::pair<Index, Vector>> flat_directions;
  for (Index g = 0; g < profile_.levels(); ++g) {
    const SplitInformation own = profile_.level_information(g);
    for (Index k = 0; k < own.flat.cols(); ++k) {
      flat_directions.emplace_back(g, own.flat.col(k));
    }
    for (Index s = 0; s < intercepts; ++s) {
      if (!profile_.is_active(s, g)) continue;
      lengths[level_place(s, g)] += 1.0;
      for (Index t = 0; t < intercepts; ++t) {
        if (!profile_.is_active(t, g)) continue;
        out.covariance(level_place(s, g), level_place(t, g)) += own.inverse(s, t);
      }
    }
  }
  Index column = out.flat.cols();
  const Index added = static_cast<Index>(flat_directions.size());
  out.flat.conservativeResizeLike(Matrix::Zero(size_, column + added));
  for (const auto& [g, direction] : flat_directions) {
    for (Index s = 0; s < intercepts; ++s) {
      if (profile_.is_active(s, g)) out.flat(level_place(s, g), column) = direction[s];
    }
    ++column;
  }
}

// The move of the coefficients that adds 1 to that of the aliased column j, and changes no
// prediction.
Vector LevelCoefficients::null_direction(Part part, Index j) const {
  const LevelProfile::Others& others = profile_.others(part);
  const Vector beta =
      Vector::Unit(others.basis.rows(), j) - others.basis * others.inverse_basis.col(j);
  Vector direction = Vector::Zero(size_);
  for (Index k = 0; k < beta.size(); ++k) {
    direction[other_place(part, k)] = beta[k];
  }
  for_levels(part, [&](Index place, Index /*intercept*/, Index g) {
    direction[place] = -others.means.row(g).dot(beta);
  });
  return direction;
}

// So far it is one of the other columns that is left out. As in glm(), it must be the last of those
// that depend on one another, and so the estimate moves along what changes no prediction.
void LevelCoefficients::drop_aliased(Part part, Estimate& out, Vector& lengths) const {
  const LevelProfile::Others& others = profile_.others(part);
  Vector sizes = Vector::Ones(size_);
  for (Index j = 0; j < others.sizes.size(); ++j) {
    sizes[other_place(part, j)] = std::max(others.sizes[j], kLeastColumnSize);
  }
  std::vector<std::pair<Index, Vector>> dropped;
  for (Index j = 0; j < others.basis.rows(); ++j) {
    if (!others.basis.row(j).isZero(0.0)) continue;
    Vector direction = null_direction(part, j);
    for (const auto& [place, earlier] : dropped) {
      direction -= direction[place] * earlier;
    }
    const Vector terms = direction.cwiseAbs().cwiseProduct(sizes);
    const double least = kLeastDependence * terms.maxCoeff();
    Index last = size_ - 1;
    while (terms[last] <= least) {
      --last;
    }
    direction = (terms.array() > least).select(direction / direction[last], 0.0);
    out.parameters -= out.parameters[last] * direction;
    out.flat -= direction * Matrix(out.flat.row(last));
    out.covariance -= direction * Matrix(out.covariance.row(last));
    out.covariance -= Matrix(out.covariance.col(last)) * direction.transpose();
    lengths += lengths[last] * direction.cwiseAbs();
    dropped.emplace_back(last, direction);
  }
  for (const auto& [place, direction] : dropped) {
    out.parameters[place] = kNaN;
  }
  if (!dropped.empty()) mirror_lower(out.covariance);
}

}  // namespace tallyfit
