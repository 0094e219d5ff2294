// gwhmc._core: the program's Simulation and its keys, for the Python package beside this file. That package shapes the
// arrays and names the keywords; _core.pyi lists what it may call. Arrays come as buffers, so any NumPy will do.
#include "input/keys.hpp"
#include "input/validate.hpp"
#include "memory.hpp"
#include "physics/simulation.hpp"
#include "turns.hpp"

#include <gwhmc/measure/effective_mass.hpp>
#include <gwhmc/measure/flow_scales.hpp>

#include <pybind11/complex.h>
#include <pybind11/stl.h>

namespace binding {
namespace {

namespace py = pybind11;
using program::AnyOverlap;
using program::Entries;
using program::Settings;
using program::Simulation;

/// The numbers of a contiguous complex128 array. They stay valid while this lives.
template <class Number>
class Array {
public:
    explicit Array(const py::buffer& buffer) : view_(buffer.request(!std::is_const_v<Number>)) {
        if (view_.format != "Zd" || PyBuffer_IsContiguous(view_.view(), 'C') == 0)
            throw gwhmc::InputError("the array must hold complex128 numbers in C order");
    }
    [[nodiscard]] std::span<Number> numbers() const {
        return {static_cast<Number*>(view_.ptr), static_cast<std::size_t>(view_.size)};
    }

private:
    py::buffer_info view_;
};
using Input = Array<const std::complex<double>>;
using Output = Array<std::complex<double>>;

py::dict dict_of(const program::Record& record) {
    py::dict values;
    for (const auto& [name, value] : record) {
        std::visit(
            [&, key = name.c_str()]<class Value>(const Value& held) {
                if constexpr (!std::is_same_v<Value, program::Json>) values[key] = held;
            },
            value);
    }
    return values;
}

struct Field {
    /// Unit links on the lattice of these settings.
    explicit Field(const Settings& settings) : lattice(settings.lattice) {
        if (const std::size_t count = lattice.extents.size(); count != 2 && count != 4)
            throw gwhmc::InputError(fmt::format("the lattice needs 2 or 4 extents, not {}", count));
        if (lattice.group.empty()) throw gwhmc::InputError("the group is missing");
        simulation = make_simulation(settings, program::Work::files, {.shows_progress = false, .poll = handle_signals});
    }

    [[nodiscard]] Settings settings_of(const Entries& entries) const {
        Settings settings = program::settings_from(entries);
        settings.lattice = lattice;
        return settings;
    }

    /// Checked as `gwhmc measure` does. Any observables are among the entries.
    [[nodiscard]] std::unique_ptr<Simulation> for_measurement(const Entries& entries) const {
        Settings settings = settings_of(entries);
        if (!settings.measure.observables) settings.measure.observables.emplace();
        program::complete_for_measurement(settings);
        if (!settings.measure.observables->empty()) require_memory(settings, program::Work::measurement, 0);
        return simulation->with(settings);
    }

    Settings::Lattice lattice;
    std::unique_ptr<Simulation> simulation;
    std::shared_ptr<Turns> turns = std::make_shared<Turns>();
};

std::pair<Field, std::vector<std::string>> load(const std::string& path, const Entries& entries) {
    Settings settings = program::settings_from(entries);
    program::adopt_gauge_file(settings, path);
    Field field(settings);
    auto notices = field.turns->take([&] { return field.simulation->read(path).notices; });
    return {std::move(field), std::move(notices)};
}

void bind_field(py::module_& module) {
    const auto change = [](void (Simulation::*member)()) {
        return [member](Field& field, const Entries& entries) {
            field.turns->take([&] { (*field.for_measurement(entries).*member)(); });
        };
    };
    py::class_<Field>(module, "Field")
        .def(py::init([](const Entries& entries) { return Field(program::settings_from(entries)); }))
        .def_property_readonly("group", [](const Field& field) { return field.lattice.group; })
        .def_property_readonly("extents", [](const Field& field) { return field.lattice.extents; })
        .def("randomise", change(&Simulation::randomise))
        .def("smear", change(&Simulation::smear))
        .def("flow", change(&Simulation::flow))
        .def("import_links",
             [](Field& field, const py::buffer& array) {
                 const Input in(array);
                 field.turns->take([&] { field.simulation->import_links(in.numbers()); });
             })
        .def("export_links",
             [](Field& field, const py::buffer& array) {
                 const Output out(array);
                 field.turns->take([&] { field.simulation->export_links(out.numbers()); });
             })
        .def("bring_onto_group",
             [](Field& field) { return field.turns->take([&] { return field.simulation->bring_onto_group(); }); })
        .def("write",
             [](Field& field, const std::string& path, bool overwrite, std::uint64_t trajectory) {
                 field.turns->take(
                     [&] { field.simulation->write(path, {.overwrite = overwrite, .trajectory = trajectory}); });
             })
        .def("measure", [](Field& field, const std::string& name, const Entries& entries) {
            // The keys forgive another spelling, and give the observable's own.
            const auto named = field.settings_of(entries).measure.observables;
            const auto [values, caveat] = field.turns->take(
                [&] { return field.for_measurement(entries)->measure(named ? named->at(0) : name, 0); });
            return std::pair(dict_of(values), caveat);
        });
    module.def("load", &load);
}

struct Operator {
    /// Returns use(overlap).
    template <class Use>
    auto take(const Use& use) const {
        return turns->take([&] { return use(*overlap); });
    }

    std::unique_ptr<AnyOverlap> overlap;
    std::shared_ptr<Turns> turns;
};

void bind_operator(py::module_& module) {
    py::enum_<AnyOverlap::Map>(module, "Map")
        .value("kernel", AnyOverlap::Map::kernel)
        .value("sign", AnyOverlap::Map::sign)
        .value("dirac", AnyOverlap::Map::dirac)
        .value("inverse", AnyOverlap::Map::inverse);
    const auto plain = []<class Result, class... Arguments>(Result (AnyOverlap::*member)(Arguments...) const) {
        return [member](const Operator& self, Arguments... arguments) {
            return self.take([&](const AnyOverlap& dirac) { return (dirac.*member)(arguments...); });
        };
    };
    py::class_<Operator>(module, "Operator")
        .def(py::init([](Field& field, const Entries& entries) {
            return Operator{field.turns->take([&] { return field.for_measurement(entries)->overlap(); }), field.turns};
        }))
        .def("with_mass",
             [](const Operator& self, double mass) {
                 return Operator{self.take([&](const AnyOverlap& dirac) { return dirac.with_mass(mass); }), self.turns};
             })
        .def_property_readonly("mass", [](const Operator& self) { return self.overlap->mass(); })
        .def("index", plain(&AnyOverlap::topological_index))
        .def("kernel_eigenvalues", plain(&AnyOverlap::kernel_eigenvalues))
        .def("eigenvalues", plain(&AnyOverlap::overlap_eigenvalues))
        .def("apply",
             [](const Operator& self, AnyOverlap::Map map, const py::buffer& images, const py::buffer& fields) {
                 const Output out(images);
                 const Input in(fields);
                 self.take([&](const AnyOverlap& dirac) { dirac.apply(map, out.numbers(), in.numbers()); });
             })
        .def("modes",
             [](const Operator& self, const py::buffer& vectors, double tolerance) {
                 const Output out(vectors);
                 const auto modes =
                     self.take([&](const AnyOverlap& dirac) { return dirac.overlap_modes(out.numbers(), tolerance); });
                 return std::pair(modes.values, modes.chiralities);
             })
        .def("propagators",
             [](const Operator& self, const py::buffer& columns, const std::vector<double>& masses,
                const py::buffer& sources) {
                 const Output out(columns);
                 const Input in(sources);
                 self.take(
                     [&](const AnyOverlap& dirac) { dirac.chiral_propagators(out.numbers(), masses, in.numbers()); });
             })
        .def("mesons", [](const Operator& self, const py::buffer& columns) {
            const Input in(columns);
            return self.take([&](const AnyOverlap& dirac) { return dirac.mesons(in.numbers()); });
        });
}

/// It counts the trajectories itself, so that no interrupt can fall between an update and its count.
struct Chain {
    /// The seed, the completed trajectories and the tuning.
    using State = std::tuple<std::uint64_t, int, std::string>;

    Chain(Field& field, const Entries& entries, const std::optional<State>& state) : turns(field.turns) {
        Settings settings = field.settings_of(entries);
        program::complete_for_hmc(settings);
        require_memory(settings, program::Work::hmc, 0);
        warmup = settings.hmc.warmup.value();
        turns->take([&] {
            simulation = field.simulation->with(settings);
            seed = settings.starts_from_file() ? simulation->seed_for(settings.hmc.seed) : settings.hmc.seed;
            if (state) std::tie(seed, completed, std::ignore) = *state;
            simulation->prepare_hmc(settings, seed,
                                    entries.contains("topology.check_every") ? settings.topology.check_every : 0);
            if (state) simulation->set_tuning(std::get<std::string>(*state));
        });
    }

    py::dict trajectory() {
        return dict_of(turns->take([&] {
            const program::Update update = simulation->trajectory(completed + 1);
            program::Record row{{"trajectory", static_cast<double>(++completed)},
                                {"accepted", update.accepted ? 1.0 : 0.0},
                                {"dH", update.delta_h},
                                {"seconds", update.seconds},
                                {"kernel_applications", update.kernel_applications},
                                {"index_change", static_cast<double>(update.accepted ? update.index_change : 0)},
                                {"warmup", update.warmup ? 1.0 : 0.0}};
            if (update.index) row.emplace_back("index", static_cast<double>(*update.index));
            program::append(row, update.details);
            return row;
        }));
    }

    std::unique_ptr<Simulation> simulation;
    std::shared_ptr<Turns> turns;
    std::uint64_t seed = 0;
    int completed = 0;
    int warmup = 0;
};

void bind_chain(py::module_& module) {
    py::class_<Chain>(module, "Chain")
        .def(py::init<Field&, const Entries&, const std::optional<Chain::State>&>())
        .def_readonly("warmup", &Chain::warmup)
        .def("trajectory", &Chain::trajectory)
        .def("steps", [](Chain& self) { return self.turns->take([&] { return self.simulation->steps(); }); })
        .def("chosen_hasenbusch",
             [](Chain& self) { return self.turns->take([&] { return self.simulation->chosen_hasenbusch(); }); })
        .def("state", [](Chain& self) {
            return self.turns->take([&] { return Chain::State{self.seed, self.completed, self.simulation->tuning()}; });
        });
}

void bind_analysis(py::module_& module) {
    using gwhmc::SeriesEstimate;
    py::class_<SeriesEstimate>(module, "SeriesEstimate").def("members", [](const SeriesEstimate& of) {
        return std::tuple(of.mean, of.error, of.tau_int, of.tau_int_error, of.window, of.too_short);
    });
    module.def("gamma_method", [](const std::vector<double>& series, double window_factor) {
        const Released released;
        return gwhmc::gamma_method(series, window_factor);
    });
    module.def("effective_masses", &gwhmc::effective_masses);
    module.def("effective_decay_constants", &gwhmc::effective_decay_constants);
    module.def("flow_scales", [](const program::Table& energies, double time) {
        const gwhmc::FlowScales scales = gwhmc::flow_scales(energies, time);
        return std::pair(scales.t0, scales.w0);
    });
}

void raise_as(const char* name, const std::exception& error) {
    // A message may quote a path or a damaged header, which need not be UTF-8.
    const py::object text = py::bytes(error.what()).attr("decode")("utf-8", "replace");
    PyErr_SetObject(py::module_::import("gwhmc._errors").attr(name).ptr(), text.ptr());
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes this signature.
void translate(std::exception_ptr thrown) {
    try {
        if (thrown) std::rethrow_exception(thrown);
    } catch (const gwhmc::InputError& error) {
        raise_as("InputError", error);
    } catch (const gwhmc::IoError& error) {
        raise_as("WriteError", error);
    } catch (const gwhmc::ConvergenceError& error) {
        raise_as("ConvergenceError", error);
    }
}

void find_main_thread() {
    main_thread = py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
}

void bind(py::module_& module) {
#ifdef GWHMC_MPI
    throw py::import_error("this build of gwhmc has GWHMC_MPI on, and the Python package runs in one process only");
#endif
    find_main_thread();
    py::register_local_exception_translator(translate);
    module.attr("version") = GWHMC_RELEASE;
    py::class_<program::Entry>(module, "Entry")
        .def(py::init([](std::vector<std::string> items, bool is_array, std::string origin) {
            if (!is_array && items.size() != 1) throw gwhmc::InputError("a value that is no list has one item");
            return program::Entry{.items = std::move(items), .is_array = is_array, .origin = std::move(origin)};
        }));
    module.def("key_names", [] {
        std::vector<std::string> names;
        for (const program::Key& key : program::keys_of({})) names.push_back(key.name);
        return names;
    });
    bind_field(module);
    bind_operator(module);
    bind_chain(module);
    bind_analysis(module);
}

} // namespace
} // namespace binding

PYBIND11_MODULE(_core, module) { // NOLINT: the macro's own code
    binding::bind(module);
}
