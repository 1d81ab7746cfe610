#include "groups/louis.h"

#include <utility>

namespace tallyfit {

LouisSum::LouisSum(const Observation& model, const GroupedData& data, Stretch stretch,
                   Evaluation& sum)
    : model_(model),
      data_(data),
      stretch_(stretch),
      sum_(sum),
      spans_(data.rows.layout(model)),
      q_(data.slots()) {
  for_each_pair(model, [&](Part a, Part b) {
    const int random =
        static_cast<int>(data.has_effects(a)) + static_cast<int>(data.has_effects(b));
    means(a, b).setZero(stretch.rows, random == 0 ? 1 : random == 1 ? 1 + q_ : moment(q_, 0));
  });
}

Panel LouisSum::by_row(const GroupJob& job, const Vector& terms) {
  rows_.resize(data_.rows.size_of(job.group));
  const double* next = terms.data() + job.at;
  for (const double*& row : rows_) row = std::exchange(next, next + job.nodes);
  return {rows_.data(), static_cast<Size>(rows_.size()), 0};
}

Panel LouisSum::scratch(Index nodes, Index columns) {
  if (cells_.size() < nodes * columns) cells_.resize(nodes * columns);
  columns_.resize(columns);
  for (Index j = 0; j < columns; ++j) columns_[j] = cells_.data() + j * nodes;
  return {columns_.data(), columns, 0};
}

void LouisSum::add(const GroupJob& job, const LongTerms& terms, const double* posterior) {
  if (data_.rows.size_of(job.group) == 0) return;
  add_scores(job, terms, posterior);
  average_curvatures(job, terms, posterior);
}

void LouisSum::add_scores(const GroupJob& job, const LongTerms& terms, const double* posterior) {
  const Index size = sum_.gradient.size(), nodes = job.nodes, first = data_.rows.first[job.group];
  // The scores, and after them those that the columns of z would have as covariates.
  Panel scores = scratch(nodes, size + q_);
  cells_.head(nodes * (size + q_)).setZero();
  const auto column = [&](Index j) { return Eigen::Map<Vector>(cells_.data() + j * nodes, nodes); };
  for_each_part(model_, [&](Part part) {
    const Panel slopes = by_row(job, terms.slope[part]);
    for (Index j = 0; j < spans_[part].size; ++j) {
      kernels().combine(slopes, &data_.rows.x[part](first, j), nodes,
                        column(spans_[part].first + j).data());
    }
    for (Index s = 0; s < q_; ++s) {
      if (data_.parts[s] == part)
        kernels().combine(slopes, &data_.z(first, s), nodes, column(size + s).data());
    }
  });
  Index next = spans_.dispersion.end();
  for (const GroupedData::Entry& entry : data_.entries) {
    column(next++) = column(size + entry.row)
                         .cwiseProduct(VectorView(job.effects + entry.column * nodes, nodes));
  }
  for (Index j = 0; j < size; ++j) {
    const double mean = column(j).dot(VectorView(posterior, nodes));
    sum_.gradient[j] += mean;
    column(j).array() -= mean;
  }
  scores.count = size;
  kernels().cross(scores, scores, posterior, nodes, {sum_.information.data(), size, true});
}

void LouisSum::average_curvatures(const GroupJob& job, const LongTerms& terms,
                                  const double* posterior) {
  const Index nodes = job.nodes;
  Panel moments = scratch(nodes, moment(q_, 0));
  const auto column = [&](Index j) { return Eigen::Map<Vector>(cells_.data() + j * nodes, nodes); };
  column(0) = VectorView(posterior, nodes);
  for (Index s = 0; s < q_; ++s) {
    const VectorView u(job.effects + s * nodes, nodes);
    column(moment(s)) = column(0).cwiseProduct(u);
    for (Index t = 0; t <= s; ++t) column(moment(s, t)) = column(moment(t)).cwiseProduct(u);
  }
  for_each_pair(model_, [&](Part a, Part b) {
    Matrix& out = means(a, b);
    moments.count = out.cols();
    kernels().cross(
        by_row(job, terms.curvature(a, b)), moments, nullptr, nodes,
        {out.data() + (data_.rows.first[job.group] - stretch_.first), out.rows(), false});
  });
}

void LouisSum::finish() {
  Matrix& hessian = sum_.information;
  for_each_pair(model_, [&](Part a, Part b) {
    data_.rows.add_products(spans_, a, b, stretch_, means(a, b).data(), hessian);
  });
  const Index first = spans_.dispersion.end();
  const auto z = [&](Index slot) {
    return data_.z.col(slot).segment(stretch_.first, stretch_.rows);
  };
  for (Index k = 0; k < data_.variances(); ++k) {
    const GroupedData::Entry own = data_.entries[k];
    const Part random = data_.parts[own.row];
    for_each_part(model_, [&](Part part) {
      const Vector values = z(own.row).cwiseProduct(means(random, part).col(moment(own.column)));
      data_.rows.project(part, stretch_, values.data(), &hessian(first + k, spans_[part].first),
                         hessian.rows());
    });
    for (Index m = 0; m <= k; ++m) {
      const GroupedData::Entry other = data_.entries[m];
      hessian(first + k, first + m) +=
          z(own.row)
              .cwiseProduct(z(other.row))
              .dot(means(random, data_.parts[other.row]).col(moment(own.column, other.column)));
    }
  }
}

}  // namespace tallyfit
