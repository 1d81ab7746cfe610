#include "regression/level_fit.h"

#include "core/linalg.h"
#include "core/rounding.h"

namespace tallyfit {
namespace {

// The user's coefficients. A level's is its intercept, less what the centring took from the others.
class Coefficients {
 public:
  Coefficients(const Observation& model, const LevelProfile& profile,
               const Parts<LevelPlaces>& places)
      : model_(model), profile_(profile), places_(places), working_(profile.rows().layout(model)) {
    for_each_part(model, [&](Part part) {
      const std::vector<Index>& levels = places[part].levels;
      own_[part] = {size_, static_cast<Index>(places[part].others.size()) +
                               std::count_if(levels.begin(), levels.end(),
                                             [](Index place) { return place >= 0; })};
      size_ = own_[part].end();
    });
  }

  // The working coefficients, with the intercepts in `u`.
  Vector to_working(const Vector& values, Matrix& u) const {
    Vector theta(working_.dispersion.end());
    u.setZero(slots(), profile_.rows().groups());
    for_each_part(model_, [&](Part part) {
      const LevelProfile::Others& others = profile_.others(part);
      Vector beta(others.sizes.size());
      for (Index j = 0; j < beta.size(); ++j) beta[j] = values[other(part, j)];
      theta.segment(working_[part].first, working_[part].size) = others.inverse_basis * beta;
      for_levels(part, [&](Index place, Index slot, Index g) {
        u(slot, g) = values[place] + others.means.row(g).dot(beta);
      });
    });
    return theta;
  }

  Estimate estimate(const Solution& solution, double flat_threshold) const {
    const LevelState& state = profile_.state();
    // Their derivatives in the working coefficients, with the intercepts following those.
    Matrix map = Matrix::Zero(size_, solution.optimum.theta.size());
    Vector values = Vector::Constant(size_, kNaN);
    for_each_part(model_, [&](Part part) {
      const LevelProfile::Others& others = profile_.others(part);
      const Span span = working_[part];
      const Vector beta = others.basis * span.of(solution.optimum.theta);
      for (Index j = 0; j < beta.size(); ++j) {
        map.row(other(part, j)).segment(span.first, span.size) = others.basis.row(j);
        values[other(part, j)] = beta[j];
      }
      const Matrix taken = others.means * others.basis;
      for_levels(part, [&](Index place, Index slot, Index g) {
        map.row(place) = state.slopes.row(g * slots() + slot);
        map.row(place).segment(span.first, span.size) -= taken.row(g);
        values[place] = state.u(slot, g) - others.means.row(g).dot(beta);
      });
    });
    Estimate out = make_estimate(solution, map, flat_threshold);
    out.parameters = values;
    Vector reach = map.rowwise().norm();
    add_levels(out, reach);
    for_each_part(model_, [&](Part part) { drop_aliased(part, out, reach); });
    out.unbounded = (out.flat.rowwise().norm().array() > 1e-4 * reach.array()).cast<double>();
    return out;
  }

 private:
  Index slots() const { return static_cast<Index>(profile_.parts().size()); }
  Index other(Part part, Index j) const { return own_[part].first + places_[part].others[j]; }
  Index level(Index slot, Index g) const {
    const Part part = profile_.parts()[slot];
    return own_[part].first + places_[part].levels[g];
  }

  // Calls visit(place, slot, level) for the part's intercepts.
  template <typename Visit>
  void for_levels(Part part, const Visit& visit) const {
    for (Index s = 0; s < slots(); ++s) {
      for (Index g = 0; profile_.parts()[s] == part && g < profile_.rows().groups(); ++g) {
        if (profile_.is_active(s, g)) visit(level(s, g), s, g);
      }
    }
  }

  // What is uncertain of each level's intercepts when the others are given.
  void add_levels(Estimate& out, Vector& reach) const {
    std::vector<std::pair<Index, Vector>> flats;
    for (Index g = 0; g < profile_.rows().groups(); ++g) {
      const MatrixView information(profile_.state().information.col(g).data(), slots(), slots());
      const auto [inverse, flat] = split_information(information, profile_.flat_threshold());
      for (Index k = 0; k < flat.cols(); ++k) flats.emplace_back(g, flat.col(k));
      for (Index k = 0; k < slots() * slots(); ++k) {
        const Index s = k % slots(), t = k / slots();
        if (!profile_.is_active(s, g) || !profile_.is_active(t, g)) continue;
        out.covariance(level(s, g), level(t, g)) += inverse(s, t);
        if (s == t) reach[level(s, g)] += 1.0;
      }
    }
    Index column = out.flat.cols();
    out.flat.conservativeResizeLike(Matrix::Zero(size_, column + static_cast<Index>(flats.size())));
    for (const auto& [g, direction] : flats) {
      for (Index s = 0; s < slots(); ++s) {
        if (profile_.is_active(s, g)) out.flat(level(s, g), column) = direction[s];
      }
      ++column;
    }
  }

  // So far it is one of the other columns that is left out. As in glm(), it must be the last of
  // those that depend on one another, and so the estimate moves along what changes no prediction.
  void drop_aliased(Part part, Estimate& out, Vector& reach) const {
    const LevelProfile::Others& others = profile_.others(part);
    Vector sizes = Vector::Ones(size_);
    for (Index j = 0; j < others.sizes.size(); ++j)
      sizes[other(part, j)] = std::max(others.sizes[j], 1e-300);
    std::vector<std::pair<Index, Vector>> dropped;
    for (Index j = 0; j < others.basis.rows(); ++j) {
      if (!others.basis.row(j).isZero(0.0)) continue;
      const Vector beta =
          Vector::Unit(others.basis.rows(), j) - others.basis * others.inverse_basis.col(j);
      Vector idle = Vector::Zero(size_);
      for (Index k = 0; k < beta.size(); ++k) idle[other(part, k)] = beta[k];
      for_levels(part, [&](Index place, Index /*slot*/, Index g) {
        idle[place] = -others.means.row(g).dot(beta);
      });
      for (const auto& [place, earlier] : dropped) idle -= idle[place] * earlier;
      const Vector shares = idle.cwiseAbs().cwiseProduct(sizes);
      Index last = size_ - 1;
      while (shares[last] <= 1e-8 * shares.maxCoeff()) --last;
      idle = (shares.array() > 1e-8 * shares.maxCoeff()).select(idle / idle[last], 0.0);
      out.parameters -= out.parameters[last] * idle;
      out.flat -= idle * Matrix(out.flat.row(last));
      out.covariance -= idle * Matrix(out.covariance.row(last));
      out.covariance -= Matrix(out.covariance.col(last)) * idle.transpose();
      reach += reach[last] * idle.cwiseAbs();
      dropped.emplace_back(last, idle);
    }
    for (const auto& own : dropped) out.parameters[own.first] = kNaN;
    if (!dropped.empty()) mirror_lower(out.covariance);
  }

  const Observation& model_;
  const LevelProfile& profile_;
  const Parts<LevelPlaces>& places_;
  Parts<Span> working_, own_;
  Index size_ = 0;
};

class LevelSearch {
 public:
  LevelSearch(LevelProfile& profile, const Control& control)
      : profile_(profile), control_(control) {
    control_.tolerance *= profile.scale();
    // The levels that diverge each leave a little of the value unreached.
    control_.slack = 1e-6;
  }

  Solution climb(const Observation& model, const Vector& start, double tolerance = 0.0) {
    const Objective objective = [&](const Vector& theta, Curvature curvature) {
      return profile_.evaluate(model, theta, curvature);
    };
    Control rest = control_.limited(control_.max_iterations - iterations_, tolerance);
    Optimum optimum = newton(objective, start, rest);
    // The levels' own information is hidden from that search, and so is the noise that it makes.
    const double noise = value_rounding(optimum.at.value, profile_.state().information.sum());
    if (!optimum.converged && optimum.at.usable() && noise > rest.slack) {
      rest.slack = noise;
      rest.max_iterations -= optimum.iterations;
      iterations_ += optimum.iterations;
      optimum = newton(objective, optimum.theta, rest);
    }
    optimum.iterations = iterations_ += optimum.iterations;
    return {optimum, model.family};
  }

  // A zero-inflated level that runs off to infinity cannot come back when the others move. So a
  // prior keeps all finite until those have settled, and any that then run off get a second try.
  Solution from_scratch(const Observation& model) {
    const Vector start = profile_.start_afresh(model);
    if (!model.has(Part::kZero)) return climb(model, start);
    profile_.hold_levels(0.25);
    const Solution held = climb(model, start, 1.0);
    const Matrix finite = profile_.state().u;
    profile_.hold_levels(0.0);
    const Solution near = climb(model, held.optimum.theta, 1e-2);
    profile_.recall_flat_levels(finite);
    return climb(model, near.optimum.theta);
  }

 private:
  LevelProfile& profile_;
  Control control_;
  int iterations_ = 0;
};

}  // namespace

Estimate fit_with_levels(const Observation& model, const RegressionData& data,
                         const Grouping& grouping, const Parts<LevelPlaces>& places,
                         const Vector& start, const Control& control) {
  LevelProfile profile(data, grouping, places, model, control.runtime);
  LevelSearch search(profile, control);
  Solution found = {{}, model.family};
  if (start.size() > 0) {
    Matrix u;
    const Vector theta = Coefficients(model, profile, places).to_working(start, u);
    profile.start_from(u);
    found = search.climb(model, theta);
  }
  const bool ran_out = start.size() > 0 && found.optimum.iterations >= control.max_iterations;
  if (!found.optimum.converged && !ran_out) found = search.from_scratch(model);
  if (!found.optimum.at.usable()) return {};
  const Span tau = profile.rows().layout(model).dispersion;
  const Vector& level = profile.others(Part::kDispersion).level;
  if (model.family.has_poisson_boundary() && level.squaredNorm() > 1.0 - 1e-9 &&
      level.dot(tau.of(found.optimum.theta)) < -12.0) {
    profile.start_from(profile.state().u);
    const Solution poisson =
        search.climb(model.with(model.family.poisson()), found.optimum.theta.head(tau.first));
    if (poisson.value() > found.value() - 1e-6) found = poisson;
    profile.start_from(profile.state().u);
  }
  // glm() and glm.nb() report the expected information, which for the Poisson is the observed one.
  const Observation reached = model.with(found.family);
  const bool expected = model.zeros == Zeros::kPlain && !found.family.is_poisson();
  if (expected || !profile.is_at(found.optimum.theta)) {
    found.optimum.at = profile.evaluate(reached, found.optimum.theta,
                                        expected ? Curvature::kExpected : Curvature::kObserved);
  }
  return Coefficients(reached, profile, places)
      .estimate(found, profile.scale() * flat_threshold(control, data.rows));
}

}  // namespace tallyfit
