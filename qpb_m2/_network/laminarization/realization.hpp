// A tree with an edge for each row of a signed matrix, and a path for each column.
#pragma once

#include "_core/native/base.hpp"

namespace qpb {

// Each connected part is numbered in preorder. Row `row[v]` is the edge above v: a column has +1
// there if only its head is below, or -1 if `reversed[v]`. A column of zeros has a root of its own.
struct Realization {
    vector<i32> parent, row;
    vector<u8> reversed;
    vector<i32> tail, head;
    vector<u8> failed;  // by column; the tree is meaningless if any is set
};

}  // namespace qpb
