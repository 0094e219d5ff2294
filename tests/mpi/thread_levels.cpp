// thread_levels single|funneled: starts MPI at that level, and checks the threads that a lattice then gets.
#include <gwhmc/lattice/mpi.hpp>

#include <string>
#include <thread>

namespace {

template <class Body>
bool is_refused_for(const std::string& cause, const Body& body) {
    try {
        body();
    } catch (const gwhmc::InputError& error) {
        return std::string(error.what()).find(cause) != std::string::npos;
    }
    return false;
}

} // namespace

int main(int argc, char** argv) {
    const bool is_single = argc > 1 && std::string(argv[1]) == "single";
    int provided = 0;
    MPI_Init_thread(&argc, &argv, is_single ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
    int offered = 1;
#ifdef _OPENMP
    offered = 3;
    omp_set_num_threads(offered);
#endif
    int failures = 0;
    const auto check = [&](bool holds, const char* claim) {
        if (!holds) fmt::print(stderr, "it is false that {}\n", claim);
        failures += holds ? 0 : 1;
    };

    // An MPI may provide more than it is asked for.
    const bool has_threads = provided >= MPI_THREAD_FUNNELED;
    const gwhmc::Coordinates<4> extents{8, 8, 8, 16};
    check(gwhmc::MpiTorus<4>{extents}.threads() == (has_threads ? offered : 1), "the default follows MPI's level");
    check(gwhmc::MpiTorus<4>{extents, {.threads = 1}}.threads() == 1, "one thread is always allowed");
    const auto with_two = [&] { return gwhmc::MpiTorus<4>{extents, {.threads = 2}}; };
    check(is_refused_for("MPI_THREAD_FUNNELED", with_two) != has_threads, "two threads need MPI_THREAD_FUNNELED");
    check(gwhmc::MpiRanks{}.thread_rights().processes == 2, "both ranks share this machine's quota");
    if (provided < MPI_THREAD_SERIALIZED && has_threads) {
        std::thread([&] {
            check(is_refused_for("thread that started MPI", [] { return gwhmc::MpiRanks{}; }),
                  "only that thread calls");
        }).join();
    }
    MPI_Finalize();
    return failures == 0 ? 0 : 1;
}
