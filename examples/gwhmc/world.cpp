#include "world.hpp"

#include <cstdio>

#ifdef GWHMC_MPI
#include <mpi.h>

#include <chrono>
#include <thread>
#endif

namespace program::world {
namespace {

void print_error(const std::string& error) {
    if (!error.empty()) std::fputs(("error: " + error + '\n').c_str(), stderr);
}

} // namespace

#ifdef GWHMC_MPI
namespace {

// Ranks meet here at the end, apart from any call that a failure has left half done.
MPI_Comm farewell = MPI_COMM_NULL;

int own_rank() {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

} // namespace

void start(int& argc, char**& argv) {
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_dup(MPI_COMM_WORLD, &farewell);
}

int finish(int status, const std::string& error) {
    using namespace std::chrono_literals;
    const int rank = own_rank();
    int first_failed = error.empty() ? size() : rank;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, farewell, &request);
    const auto deadline = std::chrono::steady_clock::now() + (rank == 0 ? 1s : 3s);
    for (int all_here = 0; MPI_Test(&request, &all_here, MPI_STATUS_IGNORE), all_here == 0;) {
        if (!error.empty() && std::chrono::steady_clock::now() > deadline) {
            print_error(rank == 0 ? error : "rank " + std::to_string(rank) + ": " + error);
            // The launcher needs a moment to pass the message on before it ends the job.
            std::this_thread::sleep_for(100ms);
            MPI_Abort(MPI_COMM_WORLD, status);
        }
        std::this_thread::sleep_for(1ms);
    }
    if (rank == first_failed) print_error(error);
    MPI_Allreduce(MPI_IN_PLACE, &status, 1, MPI_INT, MPI_MAX, farewell);
    MPI_Comm_free(&farewell);
    MPI_Finalize();
    return status;
}

bool is_root() {
    return own_rank() == 0;
}

int size() {
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    return ranks;
}

int ranks_on_this_machine() {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    int ranks = 0;
    MPI_Comm_size(machine, &ranks);
    MPI_Comm_free(&machine);
    return ranks;
}

bool any(bool condition) {
    int value = condition ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    return value != 0;
}

std::vector<int> broadcast(std::vector<int> values) {
    auto count = static_cast<int>(values.size());
    MPI_Bcast(&count, 1, MPI_INT, 0, MPI_COMM_WORLD);
    values.resize(static_cast<std::size_t>(count));
    MPI_Bcast(values.data(), count, MPI_INT, 0, MPI_COMM_WORLD);
    return values;
}

void barrier() {
    MPI_Barrier(MPI_COMM_WORLD);
}

#else

void start(int& /*argc*/, char**& /*argv*/) {}

int finish(int status, const std::string& error) {
    print_error(error);
    return status;
}

bool is_root() {
    return true;
}

int size() {
    return 1;
}

int ranks_on_this_machine() {
    return 1;
}

bool any(bool condition) {
    return condition;
}

std::vector<int> broadcast(std::vector<int> values) {
    return values;
}

void barrier() {}

#endif

} // namespace program::world
