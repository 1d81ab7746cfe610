#include "groups/pieces.h"

#include "core/paced_poll.h"

namespace tallyfit {
namespace {

// A term takes about 50 bytes. Past the most, two passes over pieces that stay in cache are as
// quick as one over the whole.
constexpr Index kMostTerms = 1 << 20;
constexpr Index kPieceTerms = 1 << 12;
constexpr Index kFewestPieceRows = 4;

// A copy of a group's rows, in which every `size` of them are a group.
SortedRows cut_up(const SortedRows& rows, Index group, Index size) {
  const Index first = rows.first[group];
  const Index count = rows.size_of(group);
  Grouping pieces = {std::vector<Index>(count), (count + size - 1) / size};
  for (Index i = 0; i < count; ++i) {
    pieces.level[i] = i / size;
  }
  SortedRows out(pieces, &rows.y[first], rows.weights.size() == 0 ? nullptr : &rows.weights[first]);
  for (const Part part : kParts) {
    if (rows.x[part].rows() > 0) {
      out.x[part] = rows.x[part].middleRows(first, count);
    }
    if (rows.offset[part].size() > 0) {
      out.offset[part] = rows.offset[part].segment(first, count);
    }
  }
  out.shares_tau = rows.shares_tau;
  return out;
}

}  // namespace

bool needs_pieces(const GroupedData& data, const GroupJob& job) {
  return job.nodes * data.rows.size_of(job.group) > kMostTerms;
}

void for_pieces(const Observation& model, const GroupedData& data, const Vector& theta,
                const GroupJob& job, Curvature curvature, const Runtime& runtime,
                const PieceVisitor& visit) {
  const Index piece_rows = std::max(kPieceTerms / job.nodes, kFewestPieceRows);
  const SortedRows rows = cut_up(data.rows, job.group, piece_rows);
  const Batch whole = {job.group, job.group + 1, data.rows.first[job.group], rows.rows()};
  GroupTerms terms(model, rows, theta, {0, rows.groups(), 0, rows.rows()},
                   data.loadings(theta, whole), data.parts);
  std::vector<GroupJob> jobs = {job};
  PacedPoll pace(runtime);
  for (Index piece = 0; piece < rows.groups(); ++piece) {
    jobs.front().group = piece;
    visit({whole.first + rows.first[piece], rows.size_of(piece)}, terms.evaluate(jobs, curvature));
    pace.add(job.nodes * rows.size_of(piece));
  }
}

}  // namespace tallyfit
