// The terms of a large group at many nodes, a few rows at a time, so that memory does not grow with
// the product of the two.
#ifndef TALLYFIT_GROUPS_PIECES_H
#define TALLYFIT_GROUPS_PIECES_H

#include <functional>

#include "core/group_modes.h"
#include "groups/data.h"

namespace tallyfit {

// Whether a job has too many terms to hold at once.
bool needs_pieces(const GroupedData& data, const GroupJob& job);

// Takes some of a job's rows, and their terms: those of one row at all the nodes, then the next's.
using PieceVisitor = std::function<void(Span rows, const LongTerms& terms)>;

// Visits all the job's rows, in order. Inside a worker, `runtime` must be the default one.
void for_pieces(const Observation& model, const GroupedData& data, const Vector& theta,
                const GroupJob& job, Curvature curvature, const Runtime& runtime,
                const PieceVisitor& visit);

}  // namespace tallyfit

#endif
