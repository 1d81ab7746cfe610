#include "regression/likelihood.h"

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// Adds one block's derivatives, in the coordinates of the stored columns, to the lower triangle of
// a running sum. The sum holds the Hessian; the caller changes its sign once.
class Accumulator {
 public:
  Accumulator(const Sample& sample, const Parts<Span>& spans, Index first, Index count,
              Evaluation& sum)
      : sample_(sample), spans_(spans), first_(first), count_(count), sum_(sum) {}

  void add(const RowTerms& terms, Curvature curvature) const {
    const bool whole = terms.value.size() > 0;
    if (whole) sum_.value += total(terms.value);
    for (const Part a : kParts) {
      if (spans_[a].size == 0) continue;
      if (whole) project(a, terms.slope(a), sum_.gradient.data() + spans_[a].first, 1);
      for (const Part b : kParts) {
        const bool needed = curvature != Curvature::kNone && b <= a && spans_[b].size > 0;
        if (needed) cross(a, b, terms.curvature(a, b));
      }
    }
  }

 private:
  const Design& design(Part part) const { return sample_.parts[part].design; }
  Panel panel(Part part) const { return design(part).columns().from(first_); }

  double total(const Block& terms) const {
    if (sample_.weights == nullptr) return terms.sum();
    return VectorView(sample_.weights + first_, count_).dot(terms.matrix());
  }

  // out += X' W terms
  void project(Part part, const Block& terms, double* out, Index stride) const {
    if (design(part).is_constant()) {
      *out += total(terms);
      return;
    }
    const double* column = terms.data();
    const double* weights = sample_.weights == nullptr ? nullptr : sample_.weights + first_;
    kernels().cross({&column, 1, 0}, panel(part), weights, count_, {out, stride, false});
  }

  // The Hessian's block for the two parts gains A' W diag(terms) B. With one design in both, that
  // is symmetric, and its lower triangle is enough.
  void cross(Part a, Part b, const Block& terms) const {
    double* corner = &sum_.information(spans_[a].first, spans_[b].first);
    const Index stride = sum_.information.rows();
    if (design(a).is_constant()) return project(b, terms, corner, stride);
    if (design(b).is_constant()) return project(a, terms, corner, 1);
    Block weighted;
    if (sample_.weights != nullptr) weighted = terms * block_at(sample_.weights, first_, count_);
    kernels().cross(panel(a), panel(b), (sample_.weights == nullptr ? terms : weighted).data(),
                    count_, {corner, stride, sample_.share_design(a, b)});
  }

  const Sample& sample_;
  const Parts<Span>& spans_;
  Index first_;
  Index count_;
  Evaluation& sum_;
};

// Fills in what the accumulator left to symmetry.
void mirror_blocks(const Sample& sample, const Parts<Span>& spans, Matrix& hessian) {
  for (const Part a : kParts) {
    for (const Part b : kParts) {
      if (b >= a || spans[b].size == 0 || !sample.share_design(a, b)) continue;
      double* corner = hessian.data() + spans[a].first + spans[b].first * hessian.rows();
      for (Index j = 0; j < spans[a].size; ++j) {
        for (Index i = 0; i < j; ++i) {
          corner[i + j * hessian.rows()] = corner[j + i * hessian.rows()];
        }
      }
    }
  }
  mirror_lower(hessian);
}

}  // namespace

Block Predictor::at(const Vector& coefficients, Index first, Index count) const {
  if (design.is_constant() && offset == nullptr) return Block::Constant(1, coefficients[0]);
  Block eta = offset == nullptr ? Block(Block::Zero(count)) : block_at(offset, first, count);
  if (design.is_constant()) return eta + coefficients[0];
  kernels().combine(design.columns().from(first), coefficients.data(), count, eta.data());
  return eta;
}

Sample Sample::gather_vectors(const std::vector<Index>& chosen) const {
  const Columns vectors = {
      {y, weights, parts.count.offset, parts.zero.offset, parts.dispersion.offset}, rows, nullptr};
  const Columns kept = vectors.gather(chosen, {});
  return {kept.rows,
          kept.data[0],
          kept.data[1],
          {{{}, kept.data[2]}, {{}, kept.data[3]}, {{}, kept.data[4]}},
          kept};
}

Sample Sample::gather(const std::vector<Index>& chosen, const Runtime& runtime) const {
  Sample out = gather_vectors(chosen);
  for (const Part part : kParts) {
    const bool repeated = part != Part::kCount && share_design(part, Part::kCount);
    out.parts[part].design =
        repeated ? out.parts.count.design : parts[part].design.gather(chosen, runtime);
  }
  return out;
}

Parts<Span> layout(const Observation& model, const Sample& sample) {
  Parts<Span> spans;
  Index first = 0;
  for (const Part part : kParts) {
    spans[part] = {first, model.has(part) ? sample.parts[part].design.rank() : 0};
    first = spans[part].end();
  }
  return spans;
}

Matrix across_parts(const Observation& model, const Sample& sample,
                    const Matrix& (Design::*matrix)() const) {
  Matrix out;
  for (const Part part : kParts) {
    if (model.has(part)) out = block_diagonal(out, (sample.parts[part].design.*matrix)());
  }
  return out;
}

Predictors::Predictors(const Observation& model, const Sample& sample, const Vector& theta)
    : model_(model), sample_(sample) {
  const Parts<Span> spans = layout(model, sample);
  for (const Part part : kParts) {
    if (model.has(part)) {
      coefficients_[part] = sample.parts[part].coefficients(spans[part].of(theta));
    }
  }
}

Parts<Block> Predictors::at(Index first, Index count) const {
  return for_parts([&](Part part) {
    return model_.has(part) ? sample_.parts[part].at(coefficients_[part], first, count) : Block();
  });
}

Evaluation sum_terms(const Observation& model, const Sample& sample, Curvature curvature,
                     const Runtime& runtime, const BlockTerms& block_terms) {
  const Parts<Span> spans = layout(model, sample);
  const Index size = spans.dispersion.end();
  const auto add_block = [&](Index first, Index count, Evaluation& sum) {
    RowTerms terms;
    block_terms(first, count, terms);
    Accumulator(sample, spans, first, count, sum).add(terms, curvature);
  };
  Evaluation out = sum_blocks(sample.rows, size, Evaluation::zero(size), runtime, add_block);
  mirror_blocks(sample, spans, out.information);
  const Matrix transform = across_parts(model, sample, &Design::to_columns);
  out.gradient = transform.transpose() * out.gradient;
  out.information = -crossprod(transform, crossprod(out.information, transform));
  return out;
}

Matrix expected_information(const Observation& model, const Sample& sample, const Vector& theta,
                            const Runtime& runtime) {
  const Predictors predictors(model, sample, theta);
  const auto terms = [&](Index first, Index count, RowTerms& out) {
    expect_terms(model, predictors.at(first, count), model.has(Part::kDispersion), out);
  };
  return sum_terms(model, sample, Curvature::kExpected, runtime, terms).information;
}

Evaluation log_likelihood(const Observation& model, const Sample& sample, const Vector& theta,
                          Curvature curvature, const Runtime& runtime, double* structural) {
  const Predictors predictors(model, sample, theta);
  return sum_terms(model, sample, curvature, runtime, [&](Index first, Index count, RowTerms& out) {
    row_terms(model, block_at(sample.y, first, count), predictors.at(first, count), curvature, out);
    if (structural != nullptr) std::copy_n(out.structural.data(), count, structural + first);
  });
}

}  // namespace tallyfit
