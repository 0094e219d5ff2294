// The commands. Each throws gwhmc::InputError for bad input, and another exception for a failure while running.
#pragma once

#include "input/settings.hpp"

#include <filesystem>
#include <optional>
#include <vector>

namespace program {

void run(const Settings& given);
void check(Settings settings);
void measure(Settings settings, const std::vector<std::string>& files);
void info(Settings settings, const std::filesystem::path& file);
void convert(Settings settings, const std::filesystem::path& from, const std::filesystem::path& to, bool overwrite);
void report(const std::vector<std::string>& paths, std::optional<int> skip, bool as_json);
/// Writes a kept file of modes or of a propagator in the gamma basis "degrand-rossi" or "gwhmc".
void convert_basis(Settings settings, const std::filesystem::path& from, const std::filesystem::path& to,
                   const std::string& basis, bool overwrite);

} // namespace program
