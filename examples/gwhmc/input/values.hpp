// The kinds of value that a key can hold. Each reads an Entry, refusing what is out of bounds, and writes TOML.
#pragma once

#include "input/entries.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace program {

// parse(text) throws InputError with the end of a sentence that starts with the key: "must be ...".

struct Real {
    double above = -1e30;
    double below = 1e30;
    [[nodiscard]] double parse(const std::string& text) const;
    static std::string write(double value);
};

/// A list within a list.
struct Reals {
    static std::vector<double> parse(const std::string& text);
    static std::string write(const std::vector<double>& values);
};

struct Count {
    int least = 0;
    int most = 2'000'000'000;
    [[nodiscard]] int parse(const std::string& text) const;
    static std::string write(int value) { return std::to_string(value); }
};

/// A number of steps, or "auto".
struct Steps {
    static int parse(const std::string& text);
    static std::string write(int value);
};

struct Seed {
    static std::uint64_t parse(const std::string& text);
    static std::string write(std::uint64_t value);
};

struct Flag {
    static bool parse(const std::string& text);
    static std::string write(bool value) { return value ? "true" : "false"; }
};

/// Seconds, or a number with s, m, h or d, or as in Slurm hours:minutes:seconds or
/// days-hours[:minutes[:seconds]].
struct Duration {
    static double parse(const std::string& text);
    static std::string write(double value) { return Real::write(value); }
};

/// One of some words. Letter case, spaces, brackets, hyphens and underscores do not matter.
struct Choice {
    std::vector<std::string> words;
    [[nodiscard]] std::string parse(const std::string& text) const;
    static std::string write(const std::string& value);
};

/// A path, or one of some words in any letter case.
struct Path {
    std::vector<std::string> words;
    [[nodiscard]] std::string parse(const std::string& text) const;
    static std::string write(const std::string& value);
};

/// The items of an array, or of a bare list such as 4x4x4x8 or "flow, pion".
std::vector<std::string> list_items(const Entry& entry, const std::string& bare_separators);

} // namespace program
