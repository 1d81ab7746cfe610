// The terms of groups' rows at given values of their effects.
#include <utility>

#include "core/group_modes.h"

namespace tallyfit {
namespace {

// Writes each of `size` values `nodes` times over.
void repeat_each(const double* values, Index size, Index nodes, double* out) {
  if (nodes == 1) {
    Vector::Map(out, size) = VectorView(values, size);
    return;
  }
  for (Index i = 0; i < size; ++i) {
    Vector::Map(out + i * nodes, nodes).setConstant(values[i]);
  }
}

}  // namespace

GroupTerms::GroupTerms(const Observation& model, const SortedRows& rows, const Vector& theta,
                       Batch batch, Matrix loadings, const std::vector<Part>& parts)
    : model_(model),
      rows_(rows),
      batch_(batch),
      fixed_(rows.predictors(model, theta, batch)),
      loadings_(std::move(loadings)),
      parts_(parts) {}

void GroupTerms::write_predictor(const GroupJob& job, Part part) {
  const Index size = rows_.size_of(job.group);
  const Index nodes = job.nodes;
  const double* fixed = fixed_[part].data() + (rows_.first[job.group] - batch_.first);
  Eigen::Map<Eigen::ArrayXXd> out(predictors_[part].data() + job.at, nodes, size);
  // The first of the part's effects is written with the fixed predictor, which saves a pass.
  bool written = false;
  for (Index s = 0; s < effects(); ++s) {
    if (parts_[s] != part) continue;
    const VectorView loading(loadings(job.group, s), size);
    const VectorView u(job.effects + s * nodes, nodes);
    if (nodes == 1) {
      const VectorView so_far(written ? out.data() : fixed, size);
      Vector::Map(out.data(), size) = so_far + u[0] * loading;
    } else if (written) {
      for (Index i = 0; i < size; ++i) {
        out.col(i) += loading[i] * u.array();
      }
    } else {
      for (Index i = 0; i < size; ++i) {
        out.col(i) = fixed[i] + loading[i] * u.array();
      }
    }
    written = true;
  }
  if (!written) {
    repeat_each(fixed, size, nodes, out.data());
  }
}

void GroupTerms::write_rows(const GroupJob& job, bool weighted) {
  const Index first = rows_.first[job.group];
  const Index size = rows_.size_of(job.group);
  repeat_each(rows_.y.data() + first, size, job.nodes, y_.data() + job.at);
  for_each_part(model_, [&](Part part) {
    if (part == Part::kDispersion && rows_.shares_tau) return;
    write_predictor(job, part);
  });
  if (!weighted) return;
  for (Index i = 0; i < size; ++i) {
    const double factor = rows_.y[first + i] == 0.0 ? zero_weight_ : 1.0;
    weights_.segment(job.at + i * job.nodes, job.nodes)
        .setConstant(factor * rows_.weight(first + i));
  }
}

const LongTerms& GroupTerms::evaluate(std::vector<GroupJob>& jobs, Curvature curvature) {
  const bool derivatives = curvature != Curvature::kNone;
  Index total = 0;
  for (GroupJob& job : jobs) {
    job.at = total;
    total += job.nodes * rows_.size_of(job.group);
  }
  const bool weighted = rows_.weights.size() > 0 || zero_weight_ != 1.0;
  if (y_.size() < total) {
    y_.resize(total);
    for (const Part part : kParts) {
      predictors_[part].resize(fixed_[part].size() > 0 ? total : 0);
    }
  }
  if (weighted && weights_.size() < total) {
    weights_.resize(total);
  }
  terms_.reserve(model_, total, derivatives);
  for (const GroupJob& job : jobs) {
    write_rows(job, weighted);
  }
  for_blocks(0, total, [&](Index first, Index count) {
    const auto predictor = [&](Part part) {
      if (!model_.has(part)) return Block();
      if (part == Part::kDispersion && rows_.shares_tau) return Block(fixed_[part].array());
      return block_at(predictors_[part].data(), first, count);
    };
    RowTerms terms;
    row_terms(model_, block_at(y_.data(), first, count), for_parts(predictor), curvature, terms);
    terms_.put(model_, first, terms, weighted ? weights_.data() + first : nullptr, derivatives);
  });
  return terms_;
}

double GroupTerms::add_derivatives(const GroupJob& job, double* gradient,
                                   double* information) const {
  const Index size = rows_.size_of(job.group);
  const Index q = effects();
  if (size == 0) return 0.0;
  for (Index s = 0; s < q; ++s) {
    if (!model_.has(parts_[s])) continue;
    const VectorView loading(loadings(job.group, s), size);
    gradient[s] += loading.dot(terms_.slope[parts_[s]].segment(job.at, size));
    for (Index t = 0; t <= s; ++t) {
      if (!model_.has(parts_[t])) continue;
      const VectorView other(loadings(job.group, t), size);
      const Vector& curvature = terms_.curvature(parts_[s], parts_[t]);
      information[s + t * q] -= loading.cwiseProduct(other).dot(curvature.segment(job.at, size));
    }
  }
  return terms_.value.segment(job.at, size).sum();
}

}  // namespace tallyfit
