// The paper's Algorithm 1, on every table of a finite-domain model.
//
// A line is a set of one variable's values, and stands for the 0/1 variable "the value is in this
// set". Algorithm 1 writes a table, up to row and column costs, as a positive sum of products of two
// lines. The model is then a binary one over its lines, and composing cuts (Algorithm 2) is greedy.hpp.
#pragma once

#include <map>
#include <utility>

#include "_core/native/watch.hpp"

namespace qpb {

struct TablesInput {
    Couplings couplings;
    View<i64> starts;  // of each variable's columns
    View<u8> binary;   // optional, by variable: it has one column, and a second value with no costs
    double roundoff = 0;
};

struct Lines {
    Groups<i32> columns;   // of each line
    vector<double> noise;  // by line: the error that its couplings may carry
    vector<i32> first, second;
    vector<double> weight;
    i32 failed_first = NONE, failed_second = NONE;  // two variables whose table is out of the class
};

class TableSplitter {
  public:
    TableSplitter(const TablesInput& input, Watch& watch)
        : input_(input),
          watch_(watch),
          variables_(count(input.starts) - 1),
          owner_(input.couplings.size()),
          place_(owner_.size(), NONE),
          entries_(variables_),
          lone_line_(owner_.size(), NONE) {
        for (i32 v = 0; v < variables_; ++v)
            std::fill(owner_.begin() + input.starts[v], owner_.begin() + input.starts[v + 1], v);
    }

    Lines run() {
        vector<i32> partners;
        for (i32 variable = 0; variable < variables_; ++variable) {
            gather(variable, partners);
            for (i32 partner : partners) {
                load(variable, partner);
                if (!split()) {
                    lines_.failed_first = variable, lines_.failed_second = partner;
                    return std::move(lines_);
                }
            }
        }
        return std::move(lines_);
    }

  private:
    struct Entry {
        i32 row, column;
        double cost;
    };
    struct Cell {
        double cost = 0, error = 0;
    };
    // The values of one variable that have an entry, and then NONE for all the others, which are alike.
    struct Axis {
        i32 variable;
        vector<i32> columns;
    };
    // Rows and columns, as ranges of `rows_` and `columns_`, whose cells all exceed `floor`.
    struct Block {
        i32 row_begin, row_end, column_begin, column_end;
        Cell floor;
    };

    const TablesInput& input_;
    Watch& watch_;
    const i32 variables_;
    vector<i32> owner_, place_;
    vector<vector<Entry>> entries_;  // of the current variable, by partner
    Axis down_, across_;
    vector<Cell> cells_;
    vector<i32> rows_, columns_, chosen_, lone_line_;
    vector<Block> blocks_;
    std::map<vector<i32>, i32> line_of_;
    Lines lines_;

    Cell& cell(i32 row, i32 column) { return cells_[i64(row) * count(across_.columns) + column]; }
    i32 width(i32 variable) const { return input_.starts[variable + 1] - input_.starts[variable]; }
    i32 values(i32 variable) const {
        return width(variable) + (!input_.binary.empty() && input_.binary[variable]);
    }
    static bool exceeds(Cell a, Cell b) { return a.cost - b.cost > std::max(a.error, b.error); }

    void gather(i32 variable, vector<i32>& partners) {
        partners.clear();
        const Couplings& couplings = input_.couplings;
        for (i32 row = input_.starts[variable]; row < input_.starts[variable + 1]; ++row)
            for (i64 k = couplings.starts[row]; k < couplings.starts[row + 1]; ++k) {
                const i32 partner = owner_[couplings.columns[k]];
                if (partner == variable) continue;  // two values of one variable are never both taken
                if (entries_[partner].empty()) partners.push_back(partner);
                entries_[partner].push_back({row, couplings.columns[k], couplings.values[k]});
            }
    }

    void load(i32 variable, i32 partner) {
        auto& entries = entries_[partner];
        auto index = [&](Axis& axis, i32 owner, i32 Entry::*end) {
            axis.variable = owner;
            axis.columns.clear();
            for (Entry& entry : entries) {
                i32& place = place_[entry.*end];
                if (place == NONE) place = count(axis.columns), axis.columns.push_back(entry.*end);
                entry.*end = place;
            }
            for (i32 column : axis.columns) place_[column] = NONE;
            if (count(axis.columns) < values(owner)) axis.columns.push_back(NONE);
        };
        index(down_, variable, &Entry::row);
        index(across_, partner, &Entry::column);
        cells_.assign(down_.columns.size() * across_.columns.size(), Cell{});
        for (Entry entry : entries)
            cell(entry.row, entry.column) = {entry.cost, 16 * input_.roundoff * std::abs(entry.cost)};
        entries.clear();
        watch_.tick(cells_.size());
    }

    // Subtracts the least of `length` cells, `stride` apart, from each of them.
    static void lower_to_zero(Cell* first, i32 length, i64 stride) {
        Cell least = *first;
        for (i32 k = 1; k < length; ++k)
            if (first[k * stride].cost < least.cost) least = first[k * stride];
        if (least.cost == 0 && least.error == 0) return;
        for (i32 k = 0; k < length; ++k) {
            Cell& cell = first[k * stride];
            cell = {cell.cost - least.cost, std::max(cell.error, least.error)};
        }
    }

    // The cells above each level must form full rectangles that share no row and no column.
    bool split() {
        const i32 height = count(down_.columns), length = count(across_.columns);
        for (i32 row = 0; row < height; ++row) lower_to_zero(&cell(row, 0), length, 1);
        for (i32 column = 0; column < length; ++column) lower_to_zero(&cell(0, column), height, length);
        rows_.resize(height), columns_.resize(length);
        std::iota(rows_.begin(), rows_.end(), 0);
        std::iota(columns_.begin(), columns_.end(), 0);
        blocks_.clear();
        if (!find_rectangles({0, height, 0, length, {}})) return false;
        while (!blocks_.empty()) {
            Block block = blocks_.back();
            blocks_.pop_back();
            Cell least{INF, 0};
            for (i32 r = block.row_begin; r < block.row_end; ++r)
                for (i32 c = block.column_begin; c < block.column_end; ++c) {
                    const Cell here = cell(rows_[r], columns_[c]);
                    if (!exceeds(here, block.floor)) return false;
                    if (here.cost + here.error < least.cost + least.error) least = here;
                }
            emit(block, least);
            block.floor = least;
            if (!find_rectangles(block)) return false;
        }
        return true;
    }

    // Queues the rectangles above a block's floor. False if they miss a cell that is above it.
    bool find_rectangles(const Block& block) {
        auto above = [&](i32 row, i32 column) { return exceeds(cell(row, column), block.floor); };
        i64 uncovered = 0;
        for (i32 r = block.row_begin; r < block.row_end; ++r)
            for (i32 c = block.column_begin; c < block.column_end; ++c)
                uncovered += above(rows_[r], columns_[c]);
        watch_.tick(i64(block.row_end - block.row_begin) * (block.column_end - block.column_begin));
        auto bring_forward = [](vector<i32>& items, i32 begin, i32 end, auto wanted) {
            return i32(std::partition(items.begin() + begin, items.begin() + end, wanted) - items.begin());
        };
        for (i32 r = block.row_begin, c = block.column_begin; uncovered > 0 && r < block.row_end;) {
            const i32 column_end =
                bring_forward(columns_, c, block.column_end, [&](i32 j) { return above(rows_[r], j); });
            if (column_end == c) {
                ++r;
                continue;
            }
            const i32 row_end =
                bring_forward(rows_, r, block.row_end, [&](i32 i) { return above(i, columns_[c]); });
            blocks_.push_back({r, row_end, c, column_end, block.floor});
            uncovered -= i64(row_end - r) * (column_end - c);
            r = row_end, c = column_end;
        }
        return uncovered == 0;
    }

    void emit(const Block& block, Cell level) {
        auto part = [](const vector<i32>& items, i32 begin, i32 end) {
            return View<i32>(items).subspan(begin, end - begin);
        };
        const i32 first = line(down_, part(rows_, block.row_begin, block.row_end));
        const i32 second = line(across_, part(columns_, block.column_begin, block.column_end));
        for (i32 end : {first, second}) {
            double& noise = lines_.noise[index_of(end)];
            noise = std::max({noise, level.error, block.floor.error});
        }
        lines_.first.push_back(index_of(first));
        lines_.second.push_back(index_of(second));
        lines_.weight.push_back(times_sign(level.cost - block.floor.cost, first ^ second));
    }

    // The line through some places of an axis. It is stored by its smaller side, and negative for the other.
    i32 line(const Axis& axis, View<i32> places) {
        const i32 begin = input_.starts[axis.variable], size = width(axis.variable);
        const bool has_rest =
            std::ranges::any_of(places, [&](i32 place) { return axis.columns[place] == NONE; });
        chosen_.clear();
        for (i32 place : places)
            if (axis.columns[place] != NONE) chosen_.push_back(axis.columns[place]);
        if (has_rest) keep_others(View<i32>(axis.columns).first(axis.columns.size() - 1));
        std::ranges::sort(chosen_);
        bool negative = has_rest;
        if (size > 1 && 2 * count(chosen_) + (chosen_[0] == begin) > size) {
            vector<i32> all(size);
            std::iota(all.begin(), all.end(), begin);
            keep_others(all);
            negative = !negative;
        }
        i32& index =
            chosen_.size() == 1 ? lone_line_[chosen_[0]] : line_of_.try_emplace(chosen_, NONE).first->second;
        if (index == NONE) {
            index = lines_.columns.size();
            lines_.columns.items.insert(lines_.columns.items.end(), chosen_.begin(), chosen_.end());
            lines_.columns.close();
            lines_.noise.push_back(0);
        }
        return with_sign(index, negative);
    }

    // Replaces `chosen_` by its complement within `all`.
    void keep_others(View<i32> all) {
        for (i32 column : chosen_) place_[column] = 0;
        chosen_.clear();
        for (i32 column : all)
            if (std::exchange(place_[column], NONE) == NONE) chosen_.push_back(column);
    }
};

inline Lines split_tables(const TablesInput& input, Watch watch) { return TableSplitter(input, watch).run(); }

}  // namespace qpb
