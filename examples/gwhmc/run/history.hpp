// history.csv: a header line, then a row a trajectory.
//
// A record becomes columns by cells_of(). A row that brings new columns widens the whole file.
// A cell with no value holds nan.
#pragma once

#include "record.hpp"
#include "run/files.hpp"

#include <map>
#include <optional>

namespace program {

class History {
public:
    /// Opens or creates the file, and keeps its rows up to the trajectory `completed`. The run makes later ones anew.
    History(std::filesystem::path path, int completed);

    void append(const Record& row);

    /// The most seconds among the last rows that the file held, those after `completed` included; 0 if it had none.
    [[nodiscard]] double longest_recent_seconds() const { return longest_recent_seconds_; }

    /// Puts the rows on disk. A checkpoint must never be ahead of them.
    void sync() const { file_->sync(); }

private:
    void rewrite(const std::vector<std::string>& rows);

    std::filesystem::path path_;
    std::vector<std::string> columns_;
    std::optional<OpenFile> file_;
    double longest_recent_seconds_ = 0;
};

struct Column {
    std::string name;
    std::vector<double> values;
};

/// The columns of a history, also of one that is being written. Throws InputError.
std::vector<Column> read_history(const std::filesystem::path& path);

} // namespace program
