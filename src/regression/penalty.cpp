#include "regression/penalty.h"

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// W is smooth and free of the data's units, so differences give its derivatives to about 1e-9.
constexpr double kStep = 1e-4;

// The penalty gives a zero its count mean in full up to this multiple of the largest count.
constexpr double kCapFactor = 100.0;
// The most operations that are spent on the penalty's Hessian, and what a row costs besides.
constexpr double kMostCurvatureWork = 2e7;
constexpr double kRowWork = 1e3;

// The log of that largest mean.
double cap_of(const Sample& sample) {
  return std::log(kCapFactor * VectorView(sample.y, sample.rows).maxCoeff());
}

// A symmetric 2 by 2 matrix for each row, over the count and zero parts.
struct Pairs {
  Block count;
  Block both;
  Block zero;

  // tr(this * other), where a model without a zero part has `count` alone.
  Block trace(const Pairs& other) const {
    if (zero.size() == 0) return count * other.count;
    return count * other.count + 2.0 * both * other.both + zero * other.zero;
  }
};

class RowInformation {
 public:
  RowInformation(const Observation& model, const Sample& sample)
      : model_(model), sample_(sample), cap_(model.has(Part::kZero) ? cap_of(sample) : kInfinity) {}

  // Writes minus W as the curvatures.
  void write(Index first, Parts<Block> predictors, RowTerms& out) const {
    if (!model_.has(Part::kZero)) return expect_terms(model_, predictors, false, out);
    const Block y = block_at(sample_.y, first, predictors.count.size());
    if (sample_.penalty == Penalty::kComplete) return write_complete(y, predictors, out);
    for (Index i = 0; i < y.size(); ++i) {
      double& eta = predictors.count[i];
      if (y[i] == 0.0 && eta > cap_) eta = cap_ + std::tanh(eta - cap_);
    }
    expect_terms(model_, predictors, false, out);
  }

  Pairs at(Index first, const Parts<Block>& predictors) const {
    RowTerms terms;
    write(first, predictors, terms);
    return {-terms.d_eta2, -terms.d_eta_zeta, -terms.d_zeta2};
  }

 private:
  void write_complete(const Block& y, const Parts<Block>& predictors, RowTerms& out) const {
    RowTerms given;
    RowTerms binary;
    row_terms(model_, y, predictors, Curvature::kNone, given);
    expect_terms(model_.with(Zeros::kPlain), predictors, false, out);
    expect_terms(model_.with(Zeros::kBinary), {predictors.zero, {}, {}}, false, binary);
    out.d_eta2 *= 1.0 - given.structural;
    out.d_zeta2 = binary.d_eta2;
    out.d_eta_zeta = Block::Zero(y.size());
  }

  const Observation& model_;
  const Sample& sample_;
  double cap_;
};

// The rows of one part's design, in coordinates that make I the identity.
Matrix whitened(const Design& design, const Matrix& root, Index first, Index count) {
  Matrix out = Matrix::Zero(count, root.cols());
  for (Index j = 0; j < root.cols(); ++j) {
    kernels().combine(design.columns().from(first), root.col(j).data(), count, out.col(j).data());
  }
  return out;
}

Block row_products(const Matrix& a, const Matrix& b) {
  Block out = Block::Zero(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    out += a.col(j).array() * b.col(j).array();
  }
  return out;
}

// The penalty's derivatives at one point, a block of rows at a time.
class Derivatives {
 public:
  // `root` times its transpose is the inverse of I, in the coordinates of the stored columns.
  Derivatives(const Observation& model, const Sample& sample, const Vector& theta, Matrix root)
      : model_(model),
        sample_(sample),
        predictors_(model, sample, theta),
        information_(model, sample),
        own_(layout(model, *sample.penalised)),
        root_(std::move(root)) {}

  // Those of tr(H W) / 2 in the predictors, with H held.
  void write(Index first, Index count, bool second, RowTerms& out) const {
    const Matrix u = rows_of(Part::kCount, first, count);
    const Matrix v = rows_of(Part::kZero, first, count);
    Pairs leverage = {row_products(u, u), {}, {}};
    if (model_.has(Part::kZero)) {
      leverage.both = row_products(u, v);
      leverage.zero = row_products(v, v);
    }
    const Parts<Block> at = predictors_.at(first, count);
    const auto value = [&](const Parts<Block>& predictors) {
      return Block(0.5 * leverage.trace(information_.at(first, predictors)));
    };
    out.value = Block::Zero(count);
    const Block middle = second ? value(at) : Block();
    Parts<Block> up;
    for (const Part a : kParts) {
      if (!model_.has(a)) continue;
      up[a] = value(moved(at, a, kStep));
      const Block down = value(moved(at, a, -kStep));
      out.slope(a) = (up[a] - down) / (2.0 * kStep);
      for (const Part b : kParts) {
        if (!second || b > a || !model_.has(b)) continue;
        Block difference;
        if (b == a) {
          difference = up[a] + down - 2.0 * middle;
        } else {
          const Block both_up = value(moved(moved(at, a, kStep), b, kStep));
          difference = both_up - up[a] - up[b] + middle;
        }
        out.curvature(a, b) = difference / (kStep * kStep);
      }
    }
  }

  // Adds the rows' terms of dI, whitened, for each stored column of the model: one to a column.
  void add_changes(Index first, Index count, Matrix& changes) const {
    const Matrix u = rows_of(Part::kCount, first, count);
    const Matrix v = rows_of(Part::kZero, first, count);
    const std::vector<const double*> us = column_pointers(u);
    const std::vector<const double*> vs = column_pointers(v);
    const Index m = root_.cols();
    const Panel left = {us.data(), m, 0};
    const Panel right = {vs.data(), m, 0};
    const Parts<Block> at = predictors_.at(first, count);
    Index column = 0;
    for (const Part part : kParts) {
      if (!model_.has(part)) continue;
      const Pairs up = information_.at(first, moved(at, part, kStep));
      const Pairs down = information_.at(first, moved(at, part, -kStep));
      const Design& design = sample_.parts[part].design;
      for (Index j = 0; j < design.rank(); ++j) {
        double* change = changes.col(column).data();
        ++column;
        Block x = Block::Constant(count, 0.5 / kStep);
        if (!design.is_constant()) x *= block_at(design.columns().data[j], first, count);
        if (sample_.weights != nullptr) x *= block_at(sample_.weights, first, count);
        const auto add = [&](Panel a, Panel b, const Block& weights) {
          kernels().cross(a, b, weights.data(), count, {change, m, true});
        };
        add(left, left, x * (up.count - down.count));
        if (!model_.has(Part::kZero)) continue;
        add(right, right, x * (up.zero - down.zero));
        add(left, right, x * (up.both - down.both));
        add(right, left, x * (up.both - down.both));
      }
    }
  }

 private:
  static Parts<Block> moved(Parts<Block> predictors, Part part, double step) {
    predictors[part] += step;
    return predictors;
  }

  Matrix rows_of(Part part, Index first, Index count) const {
    if (!model_.has(part)) return {};
    return whitened(sample_.penalised->parts[part].design,
                    root_.middleRows(own_[part].first, own_[part].size), first, count);
  }

  const Observation& model_;
  const Sample& sample_;
  Predictors predictors_;
  RowInformation information_;
  Parts<Span> own_;
  Matrix root_;
};

// Half of tr(I^-1 dI I^-1 dI) for each pair of parameters, from the lower triangles of the changes.
Matrix change_products(Matrix changes, Index m, const Runtime& runtime) {
  for (Index j = 0; j < m; ++j) {
    changes.middleRows(j * m, j).setZero();
    changes.row(j * m + j) *= std::sqrt(0.5);
  }
  return crossprod(changes, changes, runtime);
}

// The log determinant of a basis, over the columns that are not aliased. Each of its own columns
// ends at the one that it added.
double log_scale(const Matrix& basis) {
  double sum = 0.0;
  for (Index j = 0; j < basis.cols(); ++j) {
    Index last = basis.rows() - 1;
    while (basis(last, j) == 0.0) {
      --last;
    }
    sum += std::log(std::abs(basis(last, j)));
  }
  return sum;
}

}  // namespace

Evaluation jeffreys_penalty(const Observation& model, const Sample& sample, const Vector& theta,
                            Curvature curvature, const Runtime& runtime) {
  const Sample& full = *sample.penalised;
  const Observation coefficients = model.with(model.family.poisson());
  const Predictors predictors(model, sample, theta);
  const RowInformation information(model, sample);
  const auto write = [&](Index first, Index count, RowTerms& out) {
    information.write(first, predictors.at(first, count), out);
  };
  Matrix factor = sum_terms(coefficients, full, Curvature::kExpected, runtime, write).information;
  if (!cholesky(factor, runtime)) {
    Evaluation outside = Evaluation::zero(theta.size());
    outside.value = -kInfinity;
    return outside;
  }

  const Index m = factor.rows();
  const Matrix root = across_parts(coefficients, full, &Design::to_columns) *
                      invert_lower(factor, runtime).transpose();
  const Derivatives derivatives(model, sample, theta, root);
  const bool second = curvature != Curvature::kNone && has_exact_curvature(model, sample);
  const auto write_derivatives = [&](Index first, Index count, RowTerms& terms) {
    derivatives.write(first, count, second, terms);
  };
  const Curvature wanted = second ? Curvature::kObserved : Curvature::kNone;
  Evaluation out = sum_terms(model, sample, wanted, runtime, write_derivatives);
  out.value = factor.diagonal().array().log().sum() -
              log_scale(across_parts(coefficients, full, &Design::basis));
  if (!second) return out;
  const Matrix changes = sum_blocks(
      sample.rows, m * m, Matrix(Matrix::Zero(m * m, theta.size())), runtime,
      [&](Index first, Index count, Matrix& sum) { derivatives.add_changes(first, count, sum); });
  out.information +=
      change_products(changes * across_parts(model, sample, &Design::to_columns), m, runtime);
  return out;
}

bool has_exact_curvature(const Observation& model, const Sample& sample) {
  const double size = static_cast<double>(layout(model, *sample.penalised).dispersion.end());
  return static_cast<double>(sample.rows) * (size * size * size + kRowWork) < kMostCurvatureWork;
}

bool positives_suffice(const Sample& sample, const Runtime& runtime) {
  Vector weights(sample.rows);
  for (Index i = 0; i < sample.rows; ++i) {
    weights[i] = sample.y[i] > 0.0 ? sample.weight(i) : 0.0;
  }
  const Design& design = sample.penalised->parts.count.design;
  const Matrix x = design.orthonormal();
  return Design({column_pointers(x), sample.rows, nullptr}, weights.data(), runtime).rank() ==
         design.rank();
}

bool reaches_cap(const Observation& model, const Sample& sample, const Vector& theta) {
  const Predictors predictors(model, sample, theta);
  const double cap = cap_of(sample);
  bool reached = false;
  for_blocks(0, sample.rows, [&](Index first, Index count) {
    const Block eta = predictors.at(first, count).count;
    for (Index i = 0; i < count; ++i) {
      const bool is_zero = sample.y[first + i] == 0.0 && sample.weight(first + i) > 0.0;
      if (is_zero && eta[i] > cap) reached = true;
    }
  });
  return reached;
}

}  // namespace tallyfit
