// `gwhmc convert --basis`: finds the lattice of a kept file, and lets that lattice's unit rewrite the fields.
#include "commands.hpp"
#include "input/validate.hpp"
#include "input/values.hpp"
#include "message.hpp"
#include "physics/simulation.hpp"

namespace program {

void convert_basis(Settings settings, const std::filesystem::path& from, const std::filesystem::path& to,
                   const std::string& basis, bool overwrite) {
    std::string chosen;
    if (const auto cause = refusal_of([&] { chosen = Choice{{"degrand-rossi", "gwhmc"}}.parse(basis); })) {
        refuse("--basis {}", *cause);
    }
    if (to.extension() != ".npy") refuse("{} must end in .npy, the format of quark fields", to.string());
    if (!overwrite && world::any(world::is_root() && std::filesystem::exists(to)))
        refuse("{} already exists; --force overwrites it", to.string());

    // A list of fields in 4D has the shape (K, T, Z, Y, X, 4, N).
    const std::vector<int> shape = gwhmc::inspect_quark_file(from);
    if (shape.size() != 7 || shape[5] != 4) {
        refuse("{} has the shape ({}), but --basis converts quark fields in four dimensions, (K, T, Z, Y, X, 4, N)",
               from.string(), fmt::join(shape, ", "));
    }
    const std::string group = shape[6] == 1 ? "U1" : fmt::format("SU{}", shape[6]);
    adopt_lattice(settings, group, {shape[4], shape[3], shape[2], shape[1]}, from);
    const auto target = chosen == "gwhmc" ? gwhmc::GammaBasis::gwhmc : gwhmc::GammaBasis::degrand_rossi;
    make_simulation(settings, Work::files)->convert_quarks(from, to, target, overwrite);
}

} // namespace program
