#include "laplace/sparse_factor.h"

#include <utility>
#include <vector>

#include "core/paced_poll.h"
#include "laplace/sparse_cholesky.h"

namespace tallyfit {
namespace {

// In the units of ordering.h, about what ten steps of the search for the mode spend on a cell of Z.
constexpr double kCostlyPerCell = 100.0;

class SparseFactor : public Factor {
 public:
  SparseFactor(const Prior& prior, SparsePattern pattern, Ordering ordering, const Runtime& runtime)
      : prior_(prior),
        runtime_(runtime),
        pattern_(std::move(pattern)),
        cost_(ordering.cost),
        cholesky_(std::move(ordering)) {
    const std::vector<Index>& effects = pattern_.effects.values;
    for_row_pairs([&](Index /*row*/, Index later, Index earlier) {
      places_.push_back(cholesky_.place(effects[later], effects[earlier]));
    });
  }

  double compute(const LongTerms& terms) override {
    cells_ = prior_.cells();
    cholesky_.set_diagonal(0.0, runtime_);
    for (Index k = 0; k < cells_.precision.size(); ++k) {
      const SparsePattern::Cell cell = pattern_.precision[k];
      cholesky_.cell(cell.row, cell.column) += cells_.precision[k];
    }
    const Vector& z = cells_.map;
    const Index* place = places_.data();
    for_row_pairs([&](Index row, Index later, Index earlier) {
      const double curvature = terms.curvature(part(later), part(earlier))[row];
      cholesky_.cell_at(*place++) -= z[later] * curvature * z[earlier];
    });
    return cholesky_.factor(runtime_);
  }

  Matrix solve(Matrix b) const override {
    for (Index j = 0; j < b.cols(); ++j) b.col(j) = cholesky_.solve(b.col(j));
    return b;
  }

  void invert(const LongTerms& terms, SelectedInverse& out) override {
    cholesky_.invert(runtime_);
    for_parts_with_effects(prior_, [&](Part a) {
      for_parts_with_effects(
          prior_, [&](Part b) { out.covariance(a, b).setZero(pattern_.effects.count()); });
    });
    const Vector& z = cells_.map;
    SparseCells slopes = {Vector::Zero(z.size()), Vector(cells_.precision.size())};
    const Index* place = places_.data();
    for_row_pairs([&](Index row, Index later, Index earlier) {
      const double covariance = cholesky_.inverse_at(*place++);
      const double curvature = terms.curvature(part(later), part(earlier))[row];
      // A predictor's variance has the covariance of two of its effects twice.
      const bool twice = later != earlier && part(later) == part(earlier);
      const double product = z[later] * covariance * z[earlier];
      out.covariance(part(later), part(earlier))[row] += twice ? 2.0 * product : product;
      slopes.map[later] += curvature * covariance * z[earlier];
      if (later != earlier) slopes.map[earlier] += curvature * covariance * z[later];
    });
    for (Index k = 0; k < slopes.precision.size(); ++k) {
      const SparsePattern::Cell cell = pattern_.precision[k];
      // A cell below the diagonal stands for the one above it too.
      const double copies = cell.row == cell.column ? 1.0 : 2.0;
      slopes.precision[k] = -0.5 * copies * cholesky_.inverse(cell.row, cell.column);
    }
    out.determinant_slopes = prior_.parameter_slopes(slopes);
  }

  bool is_costly() const override {
    return cost_ > kCostlyPerCell * static_cast<double>(pattern_.parts.size());
  }

 private:
  Part part(Index cell) const { return pattern_.parts[cell]; }

  // Calls visit(row, later, earlier) for each pair of a row's cells of Z, and each with itself.
  template <typename Visit>
  void for_row_pairs(const Visit& visit) const {
    const IndexLists& effects = pattern_.effects;
    PacedPoll pace(runtime_);
    for (Index row = 0; row < effects.count(); ++row) {
      for (Index later = effects.first[row]; later < effects.first[row + 1]; ++later) {
        for (Index earlier = effects.first[row]; earlier <= later; ++earlier) {
          visit(row, later, earlier);
        }
      }
      pace.add(effects.size_of(row) * effects.size_of(row));
    }
  }

  const Prior& prior_;
  Runtime runtime_;
  SparsePattern pattern_;
  double cost_;
  SparseCholesky cholesky_;
  std::vector<Index> places_;  // in H, of each of the rows' pairs
  SparseCells cells_;
};

// The sets of effects that H joins: those of each row, and the two of each cell of Q.
IndexLists find_cliques(const SparsePattern& pattern) {
  IndexLists cliques = pattern.effects;
  for (const SparsePattern::Cell cell : pattern.precision) {
    if (cell.row == cell.column) continue;
    cliques.values.push_back(cell.column);
    cliques.values.push_back(cell.row);
    cliques.close();
  }
  return cliques;
}

}  // namespace

std::unique_ptr<Factor> sparse_factor(const Prior& prior, double rival_cost,
                                      const Runtime& runtime) {
  SparsePattern pattern = prior.pattern();
  Ordering ordering = find_ordering(prior.size(), find_cliques(pattern), rival_cost, runtime);
  if (ordering.cost >= rival_cost) return nullptr;
  return std::make_unique<SparseFactor>(prior, std::move(pattern), std::move(ordering), runtime);
}

}  // namespace tallyfit
