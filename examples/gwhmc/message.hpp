// What the program tells the user. Results go to standard output and all else to standard error, from rank 0 only.
#pragma once

#include "world.hpp"

#include <gwhmc/error.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <optional>
#include <string>

namespace program {

/// Bad input: the program ends with status 2.
template <class... Values>
[[noreturn]] void refuse(fmt::format_string<Values...> text, Values&&... values) {
    throw gwhmc::InputError(fmt::format(text, std::forward<Values>(values)...));
}

/// Why `step` refuses its input, or nothing if it succeeds.
template <class Step>
std::optional<std::string> refusal_of(const Step& step) {
    try {
        step();
        return std::nullopt;
    } catch (const gwhmc::InputError& error) {
        return error.what();
    }
}

/// A failed system call, with the cause from errno: the program ends with status 1.
[[noreturn]] inline void fail_to(const std::string& action) {
    throw gwhmc::IoError(fmt::format("cannot {}: {}", action, std::strerror(errno)));
}

/// Progress. A closed standard error does not stop a run.
template <class... Values>
void inform(fmt::format_string<Values...> text, Values&&... values) {
    if (world::is_root()) std::fputs((fmt::format(text, std::forward<Values>(values)...) + '\n').c_str(), stderr);
}

template <class... Values>
void warn(fmt::format_string<Values...> text, Values&&... values) {
    inform("warning: {}", fmt::format(text, std::forward<Values>(values)...));
}

inline void print_result(const std::string& line) {
    if (world::is_root() && (std::puts(line.c_str()) < 0 || std::fflush(stdout) != 0)) fail_to("write the result");
}

} // namespace program
