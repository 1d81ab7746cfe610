#include "groups/louis.h"

namespace tallyfit {

LouisSum::LouisSum(const Observation& model, const GroupedData& data, Batch batch, Evaluation& sum)
    : model_(model),
      data_(data),
      batch_(batch),
      sum_(sum),
      spans_(data.rows.layout(model)),
      q_(data.z_columns()) {
  for_each_pair(model, [&](Part a, Part b) {
    // Each of the two parts that has effects raises the order of the moments by one.
    Index moments = 1;
    if (data.has_effects(a) && data.has_effects(b)) {
      moments = all_moments();
    } else if (data.has_effects(a) || data.has_effects(b)) {
      moments = 1 + q_;
    }
    means(a, b).setZero(batch.rows, moments);
  });
}

Panel LouisSum::by_row(Index rows, const double* terms) {
  rows_.resize(rows);
  for (Index i = 0; i < rows; ++i) {
    rows_[i] = terms + i * job_->nodes;
  }
  return {rows_.data(), rows, 0};
}

void LouisSum::begin_group(const GroupJob& job, const double* posterior) {
  job_ = &job;
  posterior_ = posterior;
  const Index nodes = job.nodes;
  const Index first = first_moment();
  const Index count = first + all_moments();
  if (cells_.size() < nodes * count) {
    cells_.resize(nodes * count);
  }
  columns_.resize(count);
  for (Index j = 0; j < count; ++j) {
    columns_[j] = column(j).data();
  }
  cells_.head(nodes * first).setZero();
  column(first) = VectorView(posterior, nodes);
  for (Index s = 0; s < q_; ++s) {
    const VectorView u(job.effects + s * nodes, nodes);
    column(first + moment(s)) = column(first).cwiseProduct(u);
    for (Index t = 0; t <= s; ++t) {
      column(first + moment(s, t)) = column(first + moment(t)).cwiseProduct(u);
    }
  }
}

void LouisSum::add_rows(Span rows, const LongTerms& terms, Index at) {
  if (rows.size == 0) return;
  const Index size = sum_.gradient.size();
  const Index nodes = job_->nodes;
  for_each_part(model_, [&](Part part) {
    const Panel slopes = by_row(rows.size, terms.slope[part].data() + at);
    for (Index j = 0; j < spans_[part].size; ++j) {
      kernels().combine(slopes, &data_.rows.x[part](rows.first, j), nodes,
                        column(spans_[part].first + j).data());
    }
    for (Index s = 0; s < q_; ++s) {
      if (data_.parts[s] == part) {
        kernels().combine(slopes, &data_.z(rows.first, s), nodes, column(size + s).data());
      }
    }
  });
  for_each_pair(model_, [&](Part a, Part b) {
    Matrix& out = means(a, b);
    const Panel moments = {columns_.data() + first_moment(), out.cols(), 0};
    kernels().cross(by_row(rows.size, terms.curvature(a, b).data() + at), moments, nullptr, nodes,
                    {out.data() + (rows.first - batch_.first), out.rows(), false});
  });
}

void LouisSum::end_group() {
  const Index size = sum_.gradient.size();
  const Index nodes = job_->nodes;
  Index next = spans_.dispersion.end();
  for (const GroupedData::Entry& entry : data_.entries) {
    const VectorView u(job_->effects + entry.column * nodes, nodes);
    column(next) = column(size + entry.row).cwiseProduct(u);
    ++next;
  }
  // The scores' posterior means go to the gradient, and their covariance to the Hessian.
  for (Index j = 0; j < size; ++j) {
    const double mean = column(j).dot(VectorView(posterior_, nodes));
    sum_.gradient[j] += mean;
    column(j).array() -= mean;
  }
  const Panel scores = {columns_.data(), size, 0};
  kernels().cross(scores, scores, posterior_, nodes, {sum_.information.data(), size, true});
}

// Adds the posterior mean of the Hessian.
void LouisSum::finish() {
  Matrix& hessian = sum_.information;
  for_each_pair(model_, [&](Part a, Part b) {
    data_.rows.add_products(spans_, a, b, batch_, means(a, b).data(), hessian);
  });
  const Index first = spans_.dispersion.end();
  const auto z = [&](Index z_column) {
    return data_.z.col(z_column).segment(batch_.first, batch_.rows);
  };
  for (Index k = 0; k < data_.variances(); ++k) {
    const GroupedData::Entry own = data_.entries[k];
    const Part random = data_.parts[own.row];
    for_each_part(model_, [&](Part part) {
      const Vector values = z(own.row).cwiseProduct(means(random, part).col(moment(own.column)));
      data_.rows.project(part, batch_, values.data(), &hessian(first + k, spans_[part].first),
                         hessian.rows());
    });
    for (Index m = 0; m <= k; ++m) {
      const GroupedData::Entry other = data_.entries[m];
      const Matrix& curvature = means(random, data_.parts[other.row]);
      const auto weights = curvature.col(moment(own.column, other.column));
      hessian(first + k, first + m) += z(own.row).cwiseProduct(z(other.row)).dot(weights);
    }
  }
}

}  // namespace tallyfit
