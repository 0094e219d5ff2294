// The order of the lines of `measure` in their Markov chain, which the errors of `report` depend on.
//
// A configuration's number is the one in its file's header, if all have one and these tell the files apart. Otherwise
// it is the last number in its path that differs among paths of the same pattern. The rest of the path names its chain.
// A rejected trajectory repeats the links, so two lines are of one configuration only if their numbers agree too.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace program {

/// What a line says of its configuration. Lines of the earlier release have only the first two.
struct Origin {
    std::string file;
    std::optional<double> plaquette;
    std::string links_hash;
    std::optional<double> trajectory;
};

struct ChainPlace {
    /// Which of the origins it is.
    std::size_t line;
    /// The configuration's number, or its count from 1 if the order is not known.
    double number;
};

/// Each configuration once, chain by chain, and by rising number. If the files do not tell the order, that of the lines
/// stays. Adds a warning for that, for duplicates, and for several chains.
std::vector<ChainPlace> chain_order(const std::vector<Origin>& origins, std::vector<std::string>& warnings);

} // namespace program
