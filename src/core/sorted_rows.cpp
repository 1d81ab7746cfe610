#include "core/sorted_rows.h"

#include <numeric>

#include "core/linalg.h"

namespace tallyfit {

SortedRows::SortedRows(const Grouping& grouping, const double* counts, const double* frequencies)
    : order(grouping.level.size()), first(grouping.levels + 1, 0) {
  for (const Index level : grouping.level) {
    ++first[level + 1];
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<Index> next = first;
  const Index n = static_cast<Index>(order.size());
  for (Index i = 0; i < n; ++i) {
    Index& place = next[grouping.level[i]];
    order[place] = i;
    ++place;
  }
  y = sorted(counts);
  weights = sorted(frequencies);
  // Even a small sample makes several batches, as its groups can take many nodes each.
  constexpr Index kBatchesWanted = 8;
  constexpr Index kFewestBatchRows = 64;
  const Index least = std::clamp(n / kBatchesWanted, kFewestBatchRows, kChunkRows);
  Index begin = 0;
  for (Index end = 1; end <= grouping.levels; ++end) {
    if (first[end] - first[begin] < least && end < grouping.levels) continue;
    batches.push_back({begin, end, first[begin], first[end] - first[begin]});
    begin = end;
  }
}

Vector SortedRows::sorted(const double* values) const {
  Vector out(values == nullptr ? 0 : static_cast<Index>(order.size()));
  for (Index i = 0; i < out.size(); ++i) {
    out[i] = values[order[i]];
  }
  return out;
}

Matrix SortedRows::sorted(const Columns& columns, const Runtime& runtime) const {
  Matrix out(rows(), columns.count());
  run_tasks(out.cols(), 8.0 * static_cast<double>(rows()), runtime, [&](Index j) {
    for (Index i = 0; i < rows(); ++i) {
      out(i, j) = columns.data[j][order[i]];
    }
  });
  return out;
}

Matrix SortedRows::sorted(const Design& design, const Runtime& runtime) const {
  if (design.is_constant()) return Matrix::Ones(rows(), 1);
  Matrix out = sorted(design.columns(), runtime);
  transform_columns(out, design.to_columns(), runtime);
  return out;
}

Parts<Span> SortedRows::layout(const Observation& model) const {
  Parts<Span> spans;
  Index next = 0;
  for (const Part part : kParts) {
    spans[part] = {next, model.has(part) ? x[part].cols() : 0};
    next = spans[part].end();
  }
  return spans;
}

Parts<Vector> SortedRows::predictors(const Observation& model, const Vector& theta,
                                     Batch batch) const {
  const Parts<Span> spans = layout(model);
  return for_parts([&](Part part) {
    if (!model.has(part)) return Vector();
    if (part == Part::kDispersion && shares_tau) return spans[part].of(theta);
    Vector out = offset[part].size() == 0 ? Vector(Vector::Zero(batch.rows))
                                          : Vector(offset[part].segment(batch.first, batch.rows));
    kernels().combine({column_pointers(x[part]).data(), spans[part].size, batch.first},
                      theta.data() + spans[part].first, batch.rows, out.data());
    return out;
  });
}

void SortedRows::project(Part part, Batch batch, const double* values, double* out,
                         Index stride) const {
  kernels().cross({&values, 1, 0}, {column_pointers(x[part]).data(), x[part].cols(), batch.first},
                  nullptr, batch.rows, {out, stride, false});
}

void SortedRows::add_products(const Parts<Span>& spans, Part a, Part b, Batch batch,
                              const double* curvatures, Matrix& out) const {
  const std::vector<const double*> left = column_pointers(x[a]);
  const std::vector<const double*> right = column_pointers(x[b]);
  double* corner = out.data() + spans[a].first + spans[b].first * out.rows();
  for_blocks(0, batch.rows, [&](Index i, Index count) {
    kernels().cross({left.data(), spans[a].size, batch.first + i},
                    {right.data(), spans[b].size, batch.first + i}, curvatures + i, count,
                    {corner, out.rows(), a == b});
  });
}

void LongTerms::reserve(const Observation& model, Index rows, bool derivatives) {
  const auto grow = [rows](Vector& values) {
    if (values.size() < rows) {
      values.resize(rows);
    }
  };
  grow(value);
  if (!derivatives) return;
  for_each_part(model, [&](Part part) { grow(slope[part]); });
  for_each_pair(model, [&](Part a, Part b) { grow(curvature(a, b)); });
}

void LongTerms::put(const Observation& model, Index first, const RowTerms& terms,
                    const double* weights, bool derivatives) {
  const Index count = terms.value.size();
  const auto copy = [&](const Block& from, Vector& to) {
    if (weights == nullptr) {
      std::copy_n(from.data(), count, to.data() + first);
    } else {
      to.segment(first, count) = from * VectorView(weights, count).array();
    }
  };
  copy(terms.value, value);
  if (!derivatives) return;
  for_each_part(model, [&](Part part) { copy(terms.slope(part), slope[part]); });
  for_each_pair(model, [&](Part a, Part b) { copy(terms.curvature(a, b), curvature(a, b)); });
}

}  // namespace tallyfit
