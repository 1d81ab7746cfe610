#include "groups/laplace.h"

#include "core/linalg.h"
#include "core/rounding.h"

namespace tallyfit {

// g. The second derivatives are analytic and free of the data's units, so their differences give
// the third to about 1e-9.
Parts<Vector> Laplace::determinant_slopes() const {
  constexpr double kStep = 1e-4;
  const GroupedData& data = joint_.data;
  const Observation& model = joint_.model;
  Parts<Vector> out;
  for_each_part(model, [&](Part part) { out[part].setZero(data.rows.rows()); });
  const bool exponential = model.zeros == Zeros::kPlain && model.family.is_poisson();
  share_blocks(data.rows.rows(), 8, joint_.runtime, [&](Index first, Index count) {
    const auto variance = [&](Part a, Part b) {
      Block sum = Block::Zero(count);
      for (Index s = 0; s < data.z_columns(); ++s) {
        if (data.parts[s] != a) continue;
        sum += block_at(joint_.loadings.col(s).data(), first, count) *
               block_at(covariances_[b].col(s).data(), first, count);
      }
      return sum;
    };
    if (exponential) {
      out.count.segment(first, count) =
          0.5 * variance(Part::kCount, Part::kCount) *
          block_at(joint_.terms.curvature(Part::kCount, Part::kCount).data(), first, count);
      return;
    }
    const Block y = block_at(data.rows.y.data(), first, count);
    for (const Part a : kParts) {
      if (!data.has_effects(a)) continue;
      Parts<Block> predictors = joint_.predictors_at(first, count);
      RowTerms up, down;
      predictors[a] += kStep;
      row_terms(model, y, predictors, Curvature::kObserved, up);
      predictors[a] -= 2.0 * kStep;
      row_terms(model, y, predictors, Curvature::kObserved, down);
      for (const Part b : kParts) {
        if (!data.has_effects(b)) continue;
        Block scale = variance(a, b) * (0.25 / kStep);
        if (data.rows.weights.size() > 0) scale *= block_at(data.rows.weights.data(), first, count);
        for_each_part(model, [&](Part c) {
          out[c].segment(first, count).array() +=
              scale * (up.curvature(b, c) - down.curvature(b, c));
        });
      }
    }
  });
  return out;
}

// The gradient that these slopes would give a regression on x and on each z[row] * u[column].
Vector Laplace::project(const Parts<Vector>& slopes) const {
  const GroupedData& data = joint_.data;
  const Parts<Span> spans = data.rows.layout(joint_.model);
  Vector out = Vector::Zero(spans.dispersion.end() + data.variances());
  for_each_part(joint_.model, [&](Part part) {
    data.rows.project(part, data.all(), slopes[part].data(), out.data() + spans[part].first);
  });
  Index next = spans.dispersion.end();
  for (const GroupedData::Entry& entry : data.entries) {
    out[next++] = data.z.col(entry.row)
                      .cwiseProduct(slopes[data.parts[entry.row]])
                      .dot(joint_.by_row(joint_.u, entry.column));
  }
  return out;
}

Evaluation Laplace::slope_at(const Vector& theta, const Vector& start) {
  if (!joint_.find_mode(theta, start)) return {};
  const GroupedData& data = joint_.data;
  const LongTerms& terms = joint_.terms;
  joint_.curvature.covariances(joint_.loadings, covariances_);
  if (report_) report_();
  Parts<Vector> slopes = determinant_slopes();
  // What is left of the gradient in u is put right in the same step.
  const Vector pull = joint_.gather(slopes);
  const Vector r = joint_.curvature.solve(pull + joint_.gradient);
  const Parts<Vector> bent = joint_.bend(joint_.spread(r));
  for_each_part(joint_.model, [&](Part part) { slopes[part] += terms.slope[part] + bent[part]; });

  Evaluation out = Evaluation::zero(theta.size());
  out.value = joint_.value - 0.5 * joint_.log_determinant + r.dot(joint_.gradient);
  out.gradient = project(slopes);
  for (Index s = 0; s < data.z_columns(); ++s) {
    const Part own = data.parts[s];
    Vector direct = terms.slope[own].cwiseProduct(joint_.by_row(r, s));
    for (const Part part : kParts) {
      if (data.has_effects(part))
        direct += terms.curvature(own, part).cwiseProduct(covariances_[part].col(s));
    }
    for (Index k = 0; k < data.variances(); ++k) {
      if (data.entries[k].column != s) continue;
      out.gradient[theta.size() - data.variances() + k] +=
          data.z.col(data.entries[k].row).dot(direct);
    }
  }
  return out;
}

Matrix Laplace::average_information() const {
  const GroupedData& data = joint_.data;
  const Parts<Span> spans = data.rows.layout(joint_.model);
  const Index fixed = spans.dispersion.end(), size = fixed + data.variances();
  Matrix out(size, size);
  const double cost = 20.0 * static_cast<double>(data.rows.rows());
  run_tasks(size, cost, joint_.runtime, [&](Index j) {
    Parts<Vector> change;
    if (j < fixed) {
      const Part part = j < spans.count.end()  ? Part::kCount
                        : j < spans.zero.end() ? Part::kZero
                                               : Part::kDispersion;
      change[part] = data.rows.x[part].col(j - spans[part].first);
    } else {
      const GroupedData::Entry entry = data.entries[j - fixed];
      change[data.parts[entry.row]] =
          data.z.col(entry.row).cwiseProduct(joint_.by_row(joint_.u, entry.column));
    }
    Parts<Vector> total = joint_.spread(joint_.follow(change));
    for (const Part part : kParts) {
      if (change[part].size() > 0)
        total[part] = total[part].size() > 0 ? Vector(total[part] + change[part]) : change[part];
    }
    out.col(j) = -project(joint_.bend(total));
  });
  // It vanishes with Lambda, which the likelihood's curvature does not.
  out.diagonal().tail(data.variances()).array() += 1.0;
  return 0.5 * (out + out.transpose());
}

// The differences are along the axes of the average information, each at a fraction of its standard
// error, so that a flat direction is not lost in the rounding of a steep one.
Matrix Laplace::observed_information(const Vector& theta, const Evaluation& at) {
  const Spectrum axes = symmetric_spectrum(average_information());
  const Vector u = joint_.u;
  const Index size = theta.size();
  // On few rows the surface is further from quadratic, and central differences cost little.
  const bool central = joint_.data.rows.rows() <= 5000;
  // Huge residuals need longer steps, to rise above the gradient's noise.
  const double fraction = std::clamp(3.0 * std::sqrt(gradient_rounding()), 3e-4, 0.1);
  Matrix along(size, size);
  for (Index j = 0; j < size; ++j) {
    const double h = fraction / std::sqrt(std::max(std::abs(axes.values[j]), 1.0));
    const Evaluation up = slope_at(theta + h * axes.vectors.col(j), u);
    const Evaluation down =
        central || !up.usable() ? slope_at(theta - h * axes.vectors.col(j), u) : Evaluation();
    const double span = h * (static_cast<int>(up.usable()) + static_cast<int>(down.usable()));
    along.col(j) = axes.vectors.transpose() *
                   ((down.usable() ? down : at).gradient - (up.usable() ? up : at).gradient) / span;
  }
  // Of each pair of cells, the one from the step along the flatter axis has the less rounding in
  // it.
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) along(j, i) = along(i, j);
  }
  return axes.vectors * along * axes.vectors.transpose();
}

double Laplace::rounding() const {
  return value_rounding(joint_.value, joint_.count_information());
}

double Laplace::gradient_rounding() const {
  return std::numeric_limits<double>::epsilon() * joint_.terms.slope.count.norm();
}

Evaluation Laplace::evaluate(const Vector& theta, Curvature curvature) {
  Evaluation out = slope_at(theta, best_u_);
  if (!out.usable()) return {};
  if (out.value >= best_value_) {
    best_value_ = out.value;
    best_u_ = joint_.u;
  }
  if (curvature == Curvature::kExpected) out.information = average_information();
  if (curvature != Curvature::kObserved) return out;
  const auto is_near = [&](const Vector& move) {
    return move.norm() < 1e-4 && std::abs(move.dot(observed_ * move)) < 1e-4;
  };
  if (observed_at_.size() == 0 || !is_near(theta - observed_at_)) {
    observed_ = observed_information(theta, out);
    observed_at_ = theta;
  }
  out.information = observed_;
  return out;
}

}  // namespace tallyfit
