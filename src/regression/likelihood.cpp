#include "regression/likelihood.h"

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// Adds one block's derivatives, in the coordinates of the stored columns, to the lower triangle of
// a running sum. The sum holds the Hessian; the caller changes its sign once.
class Accumulator {
 public:
  Accumulator(const Sample& sample, Index first, Index count, Evaluation& sum)
      : sample_(sample), first_(first), count_(count), sum_(sum) {}

  double total(const Block& terms) const {
    if (sample_.weights == nullptr) return terms.sum();
    return VectorView(sample_.weights + first_, count_).dot(terms.matrix());
  }

  // out += X' W terms
  void project(const Predictor& predictor, const Block& terms, double* out, Index stride) const {
    const double* column = terms.data();
    const double* weights = sample_.weights == nullptr ? nullptr : sample_.weights + first_;
    kernels().cross({&column, 1, 0}, panel(predictor), weights, count_, {out, stride, false});
  }

  // The Hessian from (row, column) on gains A' W diag(terms) B.
  void cross(const Predictor& a, const Predictor& b, const Block& terms, Index row, Index column,
             bool lower) const {
    Block weighted;
    if (sample_.weights != nullptr) weighted = terms * block_at(sample_.weights, first_, count_);
    kernels().cross(panel(a), panel(b), (sample_.weights == nullptr ? terms : weighted).data(),
                    count_, {entry(row, column), sum_.information.rows(), lower});
  }

  double* entry(Index row, Index column) const {
    return sum_.information.data() + row + column * sum_.information.rows();
  }

 private:
  Panel panel(const Predictor& predictor) const { return predictor.design.columns().from(first_); }

  const Sample& sample_;
  Index first_, count_;
  Evaluation& sum_;
};

void add_block(const Sample& sample, const RowTerms& terms, Curvature curvature, bool shared,
               Index first, Evaluation& sum) {
  const Accumulator add(sample, first, terms.value.size(), sum);
  const Index p = sample.x.design.columns().count();
  const Index size = sum.gradient.size();
  const Index tau = size - 1;
  const bool inflated = terms.d_zeta.size() > 0;
  sum.value += add.total(terms.value);
  add.project(sample.x, terms.d_eta, sum.gradient.data(), 1);
  if (inflated) add.project(sample.z, terms.d_zeta, sum.gradient.data() + p, 1);
  if (terms.has_tau()) sum.gradient[tau] += add.total(terms.d_tau);
  if (curvature == Curvature::kNone) return;

  add.cross(sample.x, sample.x, terms.d_eta2, 0, 0, true);
  if (inflated) {
    add.cross(sample.z, sample.x, terms.d_eta_zeta, p, 0, shared);
    add.cross(sample.z, sample.z, terms.d_zeta2, p, p, true);
  }
  if (!terms.has_tau()) return;
  sum.information(tau, tau) += add.total(terms.d_tau2);
  if (curvature == Curvature::kExpected) return;
  add.project(sample.x, terms.d_eta_tau, add.entry(tau, 0), size);
  if (inflated) add.project(sample.z, terms.d_zeta_tau, add.entry(tau, p), size);
}

}  // namespace

Block Predictor::at(const Vector& coefficients, Index first, Index count) const {
  Block eta = offset == nullptr ? Block(Block::Zero(count)) : block_at(offset, first, count);
  kernels().combine(design.columns().from(first), coefficients.data(), count, eta.data());
  return eta;
}

Sample Sample::gather_vectors(const std::vector<Index>& chosen) const {
  const Columns kept = Columns{{y, weights, x.offset, z.offset}, rows, nullptr}.gather(chosen, {});
  return {kept.rows, kept.data[0], kept.data[1], {{}, kept.data[2]}, {{}, kept.data[3]}, kept};
}

Sample Sample::gather(const std::vector<Index>& chosen, const Runtime& runtime) const {
  Sample out = gather_vectors(chosen);
  out.x.design = x.design.gather(chosen, runtime);
  out.z.design = shares_design() ? out.x.design : z.design.gather(chosen, runtime);
  return out;
}

Evaluation log_likelihood(const Model& model, const Sample& sample, const Vector& theta,
                          Curvature curvature, const Runtime& runtime, double* structural) {
  // Beyond this, alpha mu is no longer negligible where eta is clamped from below.
  if (model.family.dispersion(theta) > 1e40) return {};
  const bool inflated = model.kind == Kind::kInflated;
  // With one design in both parts, the block between them is symmetric too.
  const bool shared = inflated && sample.shares_design();
  const Index p = sample.x.design.rank();
  const Index q = inflated ? sample.z.design.rank() : 0;
  Matrix transform = Matrix::Identity(theta.size(), theta.size());
  transform.topLeftCorner(p, p) = sample.x.design.to_columns();
  if (inflated) transform.block(p, p, q, q) = sample.z.design.to_columns();
  const Vector coefficients = transform * theta;
  const Vector beta = coefficients.head(p);
  const Vector gamma = coefficients.segment(p, q);
  const DistributionPtr distribution = model.family.make(model.family.dispersion(theta));

  Evaluation out = sum_blocks(
      sample.rows, theta.size(), Evaluation::zero(theta.size()), runtime,
      [&](Index first, Index count, Evaluation& sum) {
        const Block eta = sample.x.at(beta, first, count);
        const Block zeta = inflated ? sample.z.at(gamma, first, count) : Block();
        RowTerms terms;
        row_terms(model, *distribution, block_at(sample.y, first, count), eta, zeta, terms);
        if (curvature == Curvature::kExpected) {
          terms.d_eta2 = -distribution->information(block_exp(clamp_eta(eta)));
        }
        if (structural != nullptr) std::copy_n(terms.structural.data(), count, structural + first);
        add_block(sample, terms, curvature, shared, first, sum);
      });

  for (Index j = 0; shared && j < p; ++j) {
    for (Index i = 0; i < j; ++i) out.information(p + i, j) = out.information(p + j, i);
  }
  mirror_lower(out.information);
  out.gradient = transform.transpose() * out.gradient;
  out.information = -crossprod(transform, crossprod(out.information, transform));
  return out;
}

}  // namespace tallyfit
