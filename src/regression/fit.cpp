#include "regression/fit.h"

#include "core/linalg.h"
#include "regression/search.h"

namespace tallyfit {

Sample make_sample(Kind kind, const RegressionData& data, const Runtime& runtime) {
  Sample sample = {data.x.rows, data.y, data.weights, {{}, data.x_offset}, {{}, data.z_offset}, {}};
  Columns x = data.x;
  if (kind == Kind::kTruncated) {
    std::vector<Index> positive(sample.rows);
    Index count = 0;
    for (Index i = 0; i < sample.rows; ++i) {
      positive[count] = i;
      count += static_cast<Index>(data.y[i] > 0.0);
    }
    positive.resize(count);
    sample = sample.gather_vectors(positive);
    x = x.gather(positive, runtime);
  }
  sample.x.design = Design(x, sample.weights, runtime);
  if (kind == Kind::kInflated) {
    sample.z.design =
        data.z.data == data.x.data ? sample.x.design : Design(data.z, sample.weights, runtime);
  }
  return sample;
}

Matrix working_transform(const Model& model, const Sample& sample) {
  const Index extra = model.family.estimates_dispersion() ? 1 : 0;
  return block_diagonal(
      block_diagonal(sample.x.design.inverse_basis(), sample.z.design.inverse_basis()),
      Matrix::Identity(extra, extra));
}

RegressionFit fit_regression(const Model& model, const Sample& sample, const std::string& method,
                             const Vector& start, const Control& control) {
  const Matrix basis = block_diagonal(sample.x.design.basis(), sample.z.design.basis());
  if (method == "moments") {
    return {make_estimate({solve_moments(model, sample, control), model.family}, basis, 1e-5),
            kNaN};
  }
  Search search(sample, find_method(method), control);
  Solution solution = search.run(
      model, start.size() > 0 ? Vector(working_transform(model, sample) * start) : Vector());
  // glm() and glm.nb() report the expected information, which at alpha = 0 is the observed one.
  if (model.kind == Kind::kCount && solution.family.alpha != 0.0) {
    solution.optimum.at =
        log_likelihood(model.with(solution.family), sample, solution.optimum.theta,
                       Curvature::kExpected, control.runtime);
  }
  return {make_estimate(solution, basis, search.flat_threshold()),
          search.supremum() > solution.value() + 1e-4 ? search.supremum() : kNaN};
}

}  // namespace tallyfit
