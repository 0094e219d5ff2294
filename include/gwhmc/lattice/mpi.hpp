// Ranks over MPI. The caller owns MPI_Init and MPI_Finalize:
//
//   const gwhmc::MpiTorus<4> lattice{{16, 16, 16, 32}, {}, gwhmc::MpiRanks{communicator}};
//
// The library works on a duplicate of the communicator, so its messages never meet the caller's. It calls MPI from
// the calling thread only, so its threads need MPI_THREAD_FUNNELED; under MPI_THREAD_SINGLE a lattice has one thread.
// Without GWHMC_MPI this header is empty.
#pragma once

#ifdef GWHMC_MPI

#include <gwhmc/error.hpp>
#include <gwhmc/lattice/torus.hpp>

#include <mpi.h>

#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace gwhmc {

/// Has the members of SingleProcess. Copies share one communicator. A failure of MPI itself ends the job.
class MpiRanks {
public:
    static constexpr bool distributed = true;

    /// Collective.
    MpiRanks() : MpiRanks(MPI_COMM_WORLD) {}
    explicit MpiRanks(MPI_Comm communicator) : state_(std::make_shared<State>(communicator)) {}

    [[nodiscard]] int rank() const { return state_->rank; }
    [[nodiscard]] int size() const { return state_->size; }
    /// The library's duplicate.
    [[nodiscard]] MPI_Comm communicator() const { return state_->communicator; }
    /// For the library's own use.
    [[nodiscard]] detail::ThreadRights thread_rights() const { return state_->thread_rights; }

    /// MPI_Allreduce may round differently on different ranks, so one rank adds and tells the others.
    void sum(std::span<double> values) const {
        if (size() <= 2) { // a + b has the bits of b + a
            all_reduce(values, MPI_DOUBLE, MPI_SUM);
            return;
        }
        const bool adds = rank() == 0;
        MPI_Reduce(adds ? MPI_IN_PLACE : values.data(), adds ? values.data() : nullptr, count_of(values), MPI_DOUBLE,
                   MPI_SUM, 0, communicator());
        MPI_Bcast(values.data(), count_of(values), MPI_DOUBLE, 0, communicator());
    }

    void sum(std::span<std::uint64_t> values) const { all_reduce(values, MPI_UINT64_T, MPI_SUM); }

    /// A NaN counts as infinity, since MPI_MAX would give it to some ranks only.
    void max(std::span<double> values) const {
        for (double& value : values) {
            value = std::isnan(value) ? std::numeric_limits<double>::infinity() : value;
        }
        all_reduce(values, MPI_DOUBLE, MPI_MAX);
    }

    void start_exchange(std::span<const std::byte> outgoing, int to, std::span<std::byte> incoming, int from,
                        int tag) const {
        auto& requests = state_->requests;
        MPI_Irecv(incoming.data(), count_of(incoming), MPI_BYTE, from, tag, communicator(), &requests.emplace_back());
        MPI_Isend(outgoing.data(), count_of(outgoing), MPI_BYTE, to, tag, communicator(), &requests.emplace_back());
    }

    void finish_exchanges() const {
        auto& requests = state_->requests;
        MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
        requests.clear();
    }

private:
    struct State {
        explicit State(MPI_Comm given) {
            detail::require(is_running(), "MpiRanks needs MPI to be running: call MPI_Init_thread first");
            detail::require(given != MPI_COMM_NULL, "MpiRanks needs a communicator, not MPI_COMM_NULL");
            int level = MPI_THREAD_SINGLE;
            int is_main = 0;
            MPI_Query_thread(&level);
            MPI_Is_thread_main(&is_main);
            detail::require(is_main != 0 || level >= MPI_THREAD_SERIALIZED,
                            "MpiRanks must be made by the thread that started MPI, or MPI must be started with at "
                            "least MPI_THREAD_SERIALIZED");
            if (MPI_Comm_dup(given, &communicator) != MPI_SUCCESS) {
                throw Error("cannot duplicate the MPI communicator");
            }
            MPI_Comm_set_errhandler(communicator, MPI_ERRORS_ARE_FATAL);
            MPI_Comm_rank(communicator, &rank);
            MPI_Comm_size(communicator, &size);
            thread_rights = {.may_use_threads = level >= MPI_THREAD_FUNNELED,
                             .processes = ranks_on_this_machine(communicator)};
        }
        State(const State&) = delete;
        State& operator=(const State&) = delete;
        // A lattice in main() outlives MPI_Finalize.
        ~State() {
            if (is_running()) {
                MPI_Comm_free(&communicator);
            }
        }

        MPI_Comm communicator = MPI_COMM_NULL;
        int rank = 0;
        int size = 1;
        detail::ThreadRights thread_rights;
        std::vector<MPI_Request> requests;
    };

    static int ranks_on_this_machine(MPI_Comm communicator) {
        MPI_Comm machine = MPI_COMM_NULL;
        MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
        int ranks = 1;
        MPI_Comm_size(machine, &ranks);
        MPI_Comm_free(&machine);
        return ranks;
    }

    static bool is_running() {
        int started = 0;
        int finished = 0;
        MPI_Initialized(&started);
        MPI_Finalized(&finished);
        return started != 0 && finished == 0;
    }

    template <class Value>
    static int count_of(std::span<Value> values) {
        detail::require(std::in_range<int>(values.size()), "a message of {} items is too long for MPI: use more ranks",
                        values.size());
        return static_cast<int>(values.size());
    }

    template <class Value>
    void all_reduce(std::span<Value> values, MPI_Datatype type, MPI_Op operation) const {
        MPI_Allreduce(MPI_IN_PLACE, values.data(), count_of(values), type, operation, communicator());
    }

    std::shared_ptr<State> state_;
};

template <int D>
using MpiTorus = Torus<D, MpiRanks>;

} // namespace gwhmc

#endif
