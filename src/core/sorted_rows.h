// The rows of a regression, copied in the order of their groups. The parameters begin with the
// coefficients of each part that the observation has.
#ifndef TALLYFIT_CORE_SORTED_ROWS_H
#define TALLYFIT_CORE_SORTED_ROWS_H

#include <vector>

#include "core/blocked.h"
#include "core/design.h"
#include "core/observation.h"
#include "core/optimise.h"

namespace tallyfit {

// Each row's level, from 0.
struct Grouping {
  std::vector<Index> level;
  Index levels = 0;
};

// Some whole groups, and their rows.
struct Batch {
  Index first_group;
  Index end_group;
  Index first;  // row
  Index rows;
};

struct SortedRows {
  // The designs and offsets are left to the caller. Null weights are ones.
  SortedRows(const Grouping& grouping, const double* counts, const double* frequencies);

  Index rows() const { return y.size(); }
  Index groups() const { return static_cast<Index>(first.size()) - 1; }
  Index size_of(Index group) const { return first[group + 1] - first[group]; }
  double weight(Index i) const { return weights.size() == 0 ? 1.0 : weights[i]; }

  // Null gives an empty vector.
  Vector sorted(const double* values) const;
  Matrix sorted(const Columns& columns, const Runtime& runtime) const;
  // The orthonormal columns.
  Matrix sorted(const Design& design, const Runtime& runtime) const;

  Parts<Span> layout(const Observation& model) const;
  // Empty for a part that the model lacks, and one value for a dispersion that the rows share.
  Parts<Vector> predictors(const Observation& model, const Vector& theta, Batch batch) const;
  // out[j * stride] += sum_i x(i, j) values[i], for values that begin at the batch's first row.
  void project(Part part, Batch batch, const double* values, double* out, Index stride = 1) const;
  // Adds X' diag(curvatures) X to the block of two parts, a >= b, in the lower triangle.
  void add_products(const Parts<Span>& spans, Part a, Part b, Batch batch, const double* curvatures,
                    Matrix& out) const;

  // Sums add(batch, sum) over the batches, whose rows cost about `cost` operations each.
  template <typename Sum, typename Add>
  Sum sum(double cost, const Sum& zero, const Runtime& runtime, const Add& add) const {
    constexpr double kLeastSharedCost = 1e5;
    // Each batch of a wave holds a Sum of its own, which bounds the wave's size.
    constexpr double kLongestWave = 128.0;
    const Index tasks = static_cast<Index>(batches.size());
    const double total_cost = cost * static_cast<double>(rows());
    const double batch_cost = total_cost / static_cast<double>(tasks);
    const double between_polls = kOperationsBetweenPolls / (batch_cost + 1.0);
    const Index wave = static_cast<Index>(std::clamp(between_polls, 2.0, kLongestWave));
    const Runtime used = total_cost < kLeastSharedCost ? runtime.serial() : runtime;
    return sum_tasks(tasks, wave, zero, used, [&](Index i, Sum& out) { add(batches[i], out); });
  }

  // The same without a sum, so `visit` may write only to its own rows and groups.
  template <typename Visit>
  void share(double cost, const Runtime& runtime, const Visit& visit) const {
    sum(cost, 0.0, runtime, [&](Batch batch, double& /*unused*/) { visit(batch); });
  }

  std::vector<Index> order;  // where each row came from
  std::vector<Index> first;  // each group's first row, and then the number of rows
  std::vector<Batch> batches;
  Vector y;
  Vector weights;  // may be empty
  Parts<Matrix> x;
  Parts<Vector> offset;     // may be empty
  bool shares_tau = false;  // the dispersion's design is a column of ones, with no offset
};

// Calls visit(part) for each part that the model has, and visit(a, b) for each pair with a >= b.
template <typename Visit>
void for_each_part(const Observation& model, const Visit& visit) {
  for (const Part part : kParts) {
    if (model.has(part)) {
      visit(part);
    }
  }
}

template <typename Visit>
void for_each_pair(const Observation& model, const Visit& visit) {
  for_each_part(model, [&](Part a) {
    for_each_part(model, [&](Part b) {
      if (b <= a) {
        visit(a, b);
      }
    });
  });
}

// Terms for any number of rows, each times its weight.
struct LongTerms {
  Vector value;
  Parts<Vector> slope;

  Vector& curvature(Part a, Part b) { return a < b ? second_[b][a] : second_[a][b]; }
  const Vector& curvature(Part a, Part b) const { return a < b ? second_[b][a] : second_[a][b]; }

  // Makes room for at least so many. What was there may be lost.
  void reserve(const Observation& model, Index rows, bool derivatives);
  // Null weights are ones.
  void put(const Observation& model, Index first, const RowTerms& terms, const double* weights,
           bool derivatives);

 private:
  Parts<Parts<Vector>> second_;
};

}  // namespace tallyfit

#endif
