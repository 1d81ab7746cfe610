#include "laplace/ordering.h"

#include <cmath>
#include <utility>

#include "core/paced_poll.h"

namespace tallyfit {
namespace {

using Lists = std::vector<std::vector<Index>>;

// For the square of a column's length, in the sparse columns and in the dense block.
constexpr double kSparseCost = 2.5;
constexpr double kDenseCost = 0.14;
// For the square of a clique's size: to write its cells and read those of the inverse.
constexpr double kSparseAccess = 5.0;
constexpr double kDenseAccess = 1.5;
// No order gains anything on a matrix this small.
constexpr Index kAlwaysDense = 32;

double square(Index n) { return static_cast<double>(n) * static_cast<double>(n); }

// The other indices that share a clique with each. Empty if they are so many that the columns would
// cost more than `most` even with no fill.
Lists find_neighbours(Index size, const IndexLists& cliques, double most, const Runtime& runtime) {
  Lists member_of(size);
  Lists neighbours(size);
  for (Index c = 0; c < cliques.count(); ++c) {
    for (Index k = 0; k < cliques.size_of(c); ++k) member_of[cliques.of(c)[k]].push_back(c);
  }
  std::vector<Index> seen_in(size, -1);
  PacedPoll pace(runtime);
  Index cells = 0;
  for (Index j = 0; j < size; ++j) {
    for (const Index c : member_of[j]) {
      pace.add(cliques.size_of(c));
      for (Index k = cliques.size_of(c) - 1; cliques.of(c)[k] > j; --k) {
        const Index i = cliques.of(c)[k];
        if (seen_in[i] == j) continue;
        seen_in[i] = j;
        neighbours[i].push_back(j);
        neighbours[j].push_back(i);
        ++cells;
      }
    }
    if (kSparseCost * square(cells) / static_cast<double>(size) > most) return {};
  }
  return neighbours;
}

template <typename Test>
void erase_where(std::vector<Index>& values, const Test& test) {
  values.erase(std::remove_if(values.begin(), values.end(), test), values.end());
}

// Approximate minimum degree (Amestoy, Davis and Duff 1996). An index that has been eliminated
// becomes an element, which stands for the clique of its neighbours. Unlike Eigen's, this search
// can be interrupted, and stops where the matrix turns dense, which is where most of its time would
// go.
class MinimumDegree {
 public:
  explicit MinimumDegree(Lists neighbours)
      : size_(static_cast<Index>(neighbours.size())),
        neighbours_(std::move(neighbours)),
        elements_(size_),
        members_(size_),
        by_degree_(size_),
        degree_(size_, kGone),
        outside_(size_),
        reached_by_(size_, -1),
        counted_for_(size_, -1) {
    // An index with very many neighbours would be scanned at every step, and belongs last anyway.
    double mean = 0.0;
    for (const std::vector<Index>& own : neighbours_) {
      mean += static_cast<double>(own.size()) / static_cast<double>(size_);
    }
    const double many = 10.0 * std::max(std::sqrt(static_cast<double>(size_)), mean);
    for (Index i = 0; i < size_; ++i) {
      if (static_cast<double>(neighbours_[i].size()) <= many) degree_[i] = 0;
    }
    for (Index i = size_ - 1; i >= 0; --i) {
      if (degree_[i] == kGone) continue;
      erase_where(neighbours_[i], [&](Index j) { return degree_[j] == kGone; });
      file(i, static_cast<Index>(neighbours_[i].size()));
    }
  }

  // The indices that are cheaper as sparse columns, in order. None if they cost more than `most`.
  std::vector<Index> run(double most, const Runtime& runtime) {
    std::vector<Index> order;
    PacedPoll pace(runtime);
    double cost = 0.0;
    for (Index pivot = next(); pivot >= 0; pivot = next()) {
      const Index left = size_ - static_cast<Index>(order.size());
      gather(pivot);
      const double own = kSparseCost * square(static_cast<Index>(members_[pivot].size()) + 1);
      if (own > kDenseCost * square(left)) break;
      cost += own;
      if (cost > most) return {};
      order.push_back(pivot);
      update(pivot, left - 1, pace);
    }
    return order;
  }

 private:
  static constexpr Index kGone = -1;

  // Its entry under an earlier degree stays, and is passed over.
  void file(Index i, Index degree) {
    degree_[i] = degree;
    by_degree_[degree].push_back(i);
    least_ = std::min(least_, degree);
  }

  // An index of the least degree, or -1 if none is left.
  Index next() {
    for (; least_ < size_; ++least_) {
      std::vector<Index>& filed = by_degree_[least_];
      while (!filed.empty()) {
        const Index i = filed.back();
        filed.pop_back();
        if (degree_[i] == least_) return i;
      }
    }
    return -1;
  }

  // Makes the pivot an element, which absorbs those that it was in.
  void gather(Index pivot) {
    degree_[pivot] = kGone;
    reached_by_[pivot] = pivot;
    const auto take = [&](std::vector<Index>& from) {
      for (const Index i : from) {
        if (reached_by_[i] != pivot) members_[pivot].push_back(i);
        reached_by_[i] = pivot;
      }
      from = std::vector<Index>();
    };
    take(neighbours_[pivot]);
    for (const Index e : elements_[pivot]) take(members_[e]);
  }

  // Bounds the degree of each of the new element's members, among the `left` that remain.
  void update(Index pivot, Index left, PacedPoll& pace) {
    const std::vector<Index>& members = members_[pivot];
    for (const Index i : members) {
      for (const Index e : elements_[i]) {
        if (counted_for_[e] != pivot) outside_[e] = static_cast<Index>(members_[e].size());
        counted_for_[e] = pivot;
        --outside_[e];
      }
    }
    const Index others = static_cast<Index>(members.size()) - 1;
    for (const Index i : members) {
      pace.add(static_cast<Index>(1 + neighbours_[i].size() + elements_[i].size()));
      erase_where(neighbours_[i], [&](Index j) { return reached_by_[j] == pivot; });
      erase_where(elements_[i], [&](Index e) { return outside_[e] <= 0; });
      Index degree = others + static_cast<Index>(neighbours_[i].size());
      for (const Index e : elements_[i]) degree += outside_[e];
      elements_[i].push_back(pivot);
      file(i, std::min({degree, degree_[i] + others, left - 1}));
    }
  }

  Index size_;
  Index least_ = 0;  // no index has a lower degree
  Lists neighbours_;
  Lists elements_;  // that each index is a member of
  Lists members_;   // of each element
  Lists by_degree_;
  std::vector<Index> degree_;
  std::vector<Index> outside_;  // how many of an element's members are not the latest pivot's
  // The last pivot to reach each index, and to count each element.
  std::vector<Index> reached_by_;
  std::vector<Index> counted_for_;
};

// The ordering that begins with `order`. A column of the factor has the matrix's own cells, and
// those of its children in the elimination tree.
Ordering with_fill(const Lists& neighbours, const std::vector<Index>& order,
                   const Runtime& runtime) {
  const Index size = static_cast<Index>(neighbours.size());
  const Index sparse = static_cast<Index>(order.size());
  Ordering out = {size, std::vector<Index>(size, -1), {}, dense_cost(size - sparse)};
  Index next = 0;
  for (const Index i : order) out.position[i] = next++;
  for (Index& position : out.position) {
    if (position < 0) position = next++;
  }
  IndexLists& columns = out.columns;
  Lists children(size);
  std::vector<Index> seen_in(size, -1);
  PacedPoll pace(runtime);
  for (Index j = 0; j < sparse; ++j) {
    const auto add = [&](Index row) {
      if (row >= j && seen_in[row] != j) columns.values.push_back(row);
      seen_in[row] = j;
    };
    add(j);
    for (const Index i : neighbours[order[j]]) add(out.position[i]);
    for (const Index child : children[j]) {
      for (Index k = 1; k < columns.size_of(child); ++k) add(columns.of(child)[k]);
    }
    columns.close();
    pace.add(columns.size_of(j));
    if (columns.size_of(j) > 1) children[columns.of(j)[1]].push_back(j);
    out.cost += kSparseCost * square(columns.size_of(j));
  }
  return out;
}

}  // namespace

double dense_cost(Index size) {
  return kDenseCost * square(size) * static_cast<double>(size) / 3.0;
}

Ordering find_ordering(Index size, const IndexLists& cliques, double most, const Runtime& runtime) {
  double pairs = 0.0;
  for (Index c = 0; c < cliques.count(); ++c) pairs += square(cliques.size_of(c));
  Ordering dense = {size, {}, {}, dense_cost(size) + kDenseAccess * pairs};
  const double budget = std::min(dense.cost, most) - kSparseAccess * pairs;
  if (size <= kAlwaysDense || budget <= 0.0) return dense;
  const Lists neighbours = find_neighbours(size, cliques, budget, runtime);
  if (neighbours.empty()) return dense;
  const std::vector<Index> order = MinimumDegree(neighbours).run(budget, runtime);
  if (order.empty()) return dense;
  Ordering sparse = with_fill(neighbours, order, runtime);
  sparse.cost += kSparseAccess * pairs;
  if (sparse.cost < dense.cost) return sparse;
  return dense;
}

}  // namespace tallyfit
