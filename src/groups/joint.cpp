#include "groups/joint.h"

#include "core/group_modes.h"
#include "core/rounding.h"

namespace tallyfit {
namespace {

// The log determinant moves with u, and not with its square, so the mode must be very close.
constexpr double kTolerance = 1e-14;

}  // namespace

Joint::Joint(const Observation& observation, const GroupedData& grouped, const Runtime& host)
    : model(observation),
      data(grouped),
      runtime(host),
      curvature(grouped, host),
      loadings(grouped.rows.rows(), grouped.z_columns()) {
  terms.reserve(model, data.rows.rows(), true);
  for_each_part(model, [&](Part part) {
    const bool shared = part == Part::kDispersion && data.rows.shares_tau;
    fixed_[part].resize(shared ? 0 : data.rows.rows());
    predictors_[part].resize(shared ? 1 : data.rows.rows());
  });
}

void Joint::set_parameters(const Vector& theta) {
  data.rows.share(10.0, runtime, [&](Batch batch) {
    const Parts<Vector> own = data.rows.predictors(model, theta, batch);
    for (const Part part : kParts) {
      if (fixed_[part].size() > 0) fixed_[part].segment(batch.first, batch.rows) = own[part];
    }
    loadings.middleRows(batch.first, batch.rows) = data.loadings(theta, batch);
  });
  if (data.rows.shares_tau) predictors_.dispersion = data.rows.layout(model).dispersion.of(theta);
}

Parts<Block> Joint::predictors_at(Index first, Index count) const {
  return for_parts([&](Part part) {
    return fixed_[part].size() == 0 ? Block(predictors_[part].array())
                                    : block_at(predictors_[part].data(), first, count);
  });
}

double Joint::evaluate(const Vector& point) {
  const double likelihood = data.rows.sum(20.0, 0.0, runtime, [&](Batch batch, double& sum) {
    for (const Part part : kParts) {
      if (fixed_[part].size() == 0) continue;
      predictors_[part].segment(batch.first, batch.rows) =
          fixed_[part].segment(batch.first, batch.rows);
    }
    for (Index s = 0; s < data.z_columns(); ++s) {
      double* out = predictors_[data.parts[s]].data() + batch.first;
      const double* a = loadings.col(s).data() + batch.first;
      data.for_rows(batch, s, [&](Index i, Index effect) { out[i] += a[i] * point[effect]; });
    }
    for_blocks(batch.first, batch.first + batch.rows, [&](Index first, Index count) {
      RowTerms block;
      row_terms(model, block_at(data.rows.y.data(), first, count), predictors_at(first, count),
                Curvature::kObserved, block);
      terms.put(model, first, block,
                data.rows.weights.size() == 0 ? nullptr : &data.rows.weights[first], true);
    });
    sum += terms.value.segment(batch.first, batch.rows).sum();
  });
  return likelihood - 0.5 * point.squaredNorm();
}

Parts<Vector> Joint::spread(const Vector& v) const {
  Parts<Vector> out;
  for (Index s = 0; s < data.z_columns(); ++s) {
    Vector& own = out[data.parts[s]];
    if (own.size() == 0) own.setZero(data.rows.rows());
    const double* a = loadings.col(s).data();
    data.for_rows(data.all(), s, [&](Index i, Index effect) { own[i] += a[i] * v[effect]; });
  }
  return out;
}

Vector Joint::gather(const Parts<Vector>& x) const {
  Vector out = Vector::Zero(data.effects());
  for (Index s = 0; s < data.z_columns(); ++s) {
    const Vector& own = x[data.parts[s]];
    if (s >= data.factors.front().z_columns.size) {
      const double* a = loadings.col(s).data();
      data.for_rows(data.all(), s, [&](Index i, Index effect) { out[effect] += a[i] * own[i]; });
      continue;
    }
    for (Index g = 0; g < data.rows.groups(); ++g) {
      const Index first = data.rows.first[g], size = data.rows.size_of(g);
      out[g * data.factors.front().z_columns.size + s] =
          loadings.col(s).segment(first, size).dot(own.segment(first, size));
    }
  }
  return out;
}

Parts<Vector> Joint::bend(const Parts<Vector>& change) const {
  Parts<Vector> out;
  for_each_part(model, [&](Part a) {
    out[a].setZero(data.rows.rows());
    for_each_part(model, [&](Part b) {
      if (change[b].size() > 0) out[a] += terms.curvature(a, b).cwiseProduct(change[b]);
    });
  });
  return out;
}

Vector Joint::by_row(const Vector& v, Index z_column) const {
  Vector out(data.rows.rows());
  data.for_rows(data.all(), z_column, [&](Index i, Index effect) { out[i] = v[effect]; });
  return out;
}

// With one factor each group has its own search, so that no hard one holds back the rest.
void Joint::find_group_modes(const Vector& theta) {
  Modes modes(data.z_columns(), data.rows.groups());
  modes.u = MatrixView(u.data(), data.z_columns(), data.rows.groups());
  data.rows.share(60.0, runtime, [&](Batch batch) {
    GroupTerms own(model, data.rows, theta, batch, loadings.middleRows(batch.first, batch.rows),
                   data.parts);
    find_modes(own, groups_of(batch), {}, 1e-10, modes);
  });
  u = VectorView(modes.u.data(), modes.u.size());
}

double Joint::count_information() const {
  return terms.curvature(Part::kCount, Part::kCount).head(data.rows.rows()).cwiseAbs().sum();
}

// Halves the step until it climbs, and moves there.
bool Joint::advance(Vector step, double decrement, double noise) {
  if (decrement > 1.0) {
    const Parts<Vector> change = spread(step);
    double reach = 4.0;
    for (const Part part : data.parts) reach = std::max(reach, change[part].cwiseAbs().maxCoeff());
    step *= 4.0 / reach;
  }
  for (int halvings = 0; halvings < 30; ++halvings, step *= 0.5) {
    const double trial = evaluate(u + step);
    if (!(trial >= value - noise - 1e-9)) continue;
    u += step;
    value = trial;
    return true;
  }
  return false;
}

// A factor from an earlier point serves for as long as its steps converge quickly.
bool Joint::find_mode(const Vector& theta, const Vector& start) {
  set_parameters(theta);
  u = start.size() > 0 ? start : Vector(Vector::Zero(data.effects()));
  if (data.factors.size() == 1) find_group_modes(theta);
  value = evaluate(u);
  if (!std::isfinite(value)) return false;
  double before = kInfinity;
  for (int steps = 0; steps < 200; ++steps) {
    gradient = gather(terms.slope) - u;
    if (!gradient.allFinite()) return false;
    const double information = count_information();
    const double tolerance = reachable_tolerance(kTolerance, information);
    Vector step = factored_ ? curvature.solve(gradient) : gradient;
    double decrement = step.dot(gradient);
    if (!factored_ || decrement < tolerance || decrement > 0.01 * before || decrement > 1e3) {
      log_determinant = curvature.factor(loadings, terms);
      factored_ = true;
      step = curvature.solve(gradient);
      decrement = step.dot(gradient);
      const bool stalled = decrement < 1e-8 && decrement > 0.25 * before;
      if (decrement < 10.0 * tolerance || stalled) return std::isfinite(log_determinant);
    }
    before = decrement;
    if (!advance(step, decrement, value_rounding(value, information))) return false;
  }
  return false;
}

}  // namespace tallyfit
