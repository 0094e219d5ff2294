// What `gwhmc report` reads: a run's history, or the output of `gwhmc measure` as the columns of one.
#pragma once

#include "input/description.hpp"
#include "run/history.hpp"

namespace program {

struct Measurements {
    /// Those of `measure` are named as cells_of() does, and "trajectory" has the configurations' numbers.
    std::vector<Column> columns;
    bool is_history = false;
    /// What is doubtful about taking the rows as one chain.
    std::vector<std::string> warnings;
    /// As far as the lines, or the resolved.toml beside a history, tell it.
    Description description;

    /// The value of a key as numbers; none if it is not known.
    [[nodiscard]] std::vector<double> numbers_of(const std::string& key) const;
    /// The columns NAME_0, NAME_1 and so on, for each row in which they were all measured.
    [[nodiscard]] Table lists_named(const std::string& name) const;
};

/// Of one run's directory or history, or of any number of files with one JSON object a line. Those lines are put in
/// their chain's order (chain_order.hpp). Throws InputError, also if they are not measurements of the same quantities.
Measurements read_measurements(const std::vector<std::string>& paths);

} // namespace program
