// The exceptions of the library. It reports every failure by throwing one of these, and never prints or exits.
#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

namespace gwhmc {

/// The base of all the library's exceptions.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A parameter or a file is invalid.
class InputError : public Error {
public:
    using Error::Error;
};

/// A file could not be written.
class IoError : public Error {
public:
    using Error::Error;
};

/// An iteration met a NaN or missed its tolerance, or an approximation does not hold.
class ConvergenceError : public Error {
public:
    using Error::Error;
};

namespace detail {

/// It is kept out of line, so that each check costs its caller only a branch to compile and to run.
template <class... Arguments>
[[noreturn, gnu::cold, gnu::noinline]] void throw_input_error(fmt::format_string<Arguments...> message,
                                                              Arguments&&... arguments) {
    throw InputError(fmt::format(message, std::forward<Arguments>(arguments)...));
}

/// Throws InputError unless `condition` holds. Written so that a NaN fails: require(x > 0, ...).
template <class... Arguments>
void require(bool condition, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
    if (!condition) throw_input_error<Arguments...>(message, std::forward<Arguments>(arguments)...);
}

} // namespace detail
} // namespace gwhmc
