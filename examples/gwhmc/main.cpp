// The gwhmc program: reads the command line, runs one command, and turns an exception into an exit status.
#include "commands.hpp"
#include "input/keys.hpp"
#include "input/text.hpp"
#include "message.hpp"

#include <CLI/CLI.hpp>

#include <csignal>

namespace program {
namespace {

struct Arguments {
    std::string input;
    std::vector<std::string> assignments;
    std::vector<std::string> files;
    std::string from;
    std::string to;
    std::optional<std::string> basis;
    std::optional<int> skip;
    bool force = false;
    bool json = false;

    [[nodiscard]] Settings settings() const {
        Entries entries = input.empty() ? Entries{} : parse_entries(read_lines(input), input);
        for (const std::string& assignment : assignments) set_entry(entries, assignment);
        return settings_from(entries);
    }
};

void define_commands(CLI::App& app, Arguments& given) {
    const auto command = [&](const char* name, const char* purpose) {
        CLI::App* added = app.add_subcommand(name, purpose);
        added->add_option("--set", given.assignments, "Set a key, over the input file; may be repeated")
            ->type_name("TABLE.KEY=VALUE")
            ->allow_extra_args(false);
        return added;
    };
    command("run", "Generate an ensemble, or continue one")
        ->callback([&] { run(given.settings()); })
        ->add_option("input", given.input, "The input file (TOML)");
    command("check", "Test the forces, the heat bath, reversibility and the Ginsparg-Wilson relation")
        ->callback([&] { check(given.settings()); })
        ->add_option("input", given.input, "The input file (TOML)");
    command("measure", "Measure on gauge files: one JSON object for each")
        ->callback([&] {
            if (!given.files.empty() && lower_case(given.files.front()).ends_with(".toml")) {
                given.input = given.files.front();
                given.files.erase(given.files.begin());
            }
            measure(given.settings(), given.files);
        })
        ->add_option("files", given.files, "An optional input file that ends in .toml, then gauge files");
    command("info", "Verify a gauge file and describe it in JSON")
        ->callback([&] { info(given.settings(), given.from); })
        ->add_option("file", given.from, "The gauge file")
        ->required();

    CLI::App* converter = command("convert", "Write a gauge file in another format, or kept fields in another basis");
    converter->add_option("in", given.from, "The gauge file")->required();
    converter->add_option("out", given.to, "The new file; its ending is .nersc, .lime or .npy")->required();
    converter->add_flag("--force", given.force, "Overwrite the new file if it exists");
    converter->add_option_function<std::string>(
        "--basis", [&](const std::string& name) { given.basis = name; },
        "For a file of measure.keep: the new gamma basis, degrand-rossi or gwhmc");
    converter->callback([&] {
        if (given.basis) {
            convert_basis(given.settings(), given.from, given.to, *given.basis, given.force);
        } else {
            convert(given.settings(), given.from, given.to, given.force);
        }
    });

    CLI::App* reporter =
        app.add_subcommand("report", "Averages and effective masses, with errors and autocorrelation times");
    reporter->add_option("directory", given.files, "The run's output directory, or files with the output of measure")
        ->required();
    reporter->add_option_function<int>(
        "--skip", [&](int count) { given.skip = count; },
        "Trajectories to leave out (default: the warm-up or a tenth, whichever is more)");
    reporter->add_flag("--json", given.json, "Print one JSON object");
    reporter->callback([&] { report(given.files, given.skip, given.json); });
}

void run_command_line(int argc, char** argv) {
    CLI::App app{"Hybrid Monte Carlo with Ginsparg-Wilson quarks. docs/input.md lists the keys.", "gwhmc"};
    app.set_version_flag("--version", "gwhmc " GWHMC_RELEASE);
    app.require_subcommand(0, 1);
    Arguments given;
    define_commands(app, given);
    try {
        app.parse(argc, argv);
        if (app.get_subcommands().empty()) refuse("a command is needed\n\n{}", app.help());
    } catch (const CLI::Success& request) {
        if (world::is_root()) app.exit(request);
    } catch (const CLI::ParseError& error) {
        refuse("{}; see gwhmc --help", error.what());
    }
}

} // namespace
} // namespace program

int main(int argc, char** argv) {
    namespace world = program::world;
    world::start(argc, argv);
    // A limit on file size then shows as a failed write.
    std::signal(SIGXFSZ, SIG_IGN);
    try {
        program::run_command_line(argc, argv);
    } catch (const gwhmc::InputError& error) {
        return world::finish(2, error.what());
    } catch (const std::bad_alloc&) {
        return world::finish(1, "out of memory");
    } catch (const std::exception& error) {
        return world::finish(1, error.what());
    }
    return world::finish(0, "");
}
