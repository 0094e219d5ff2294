// The processes that run this program: MPI_COMM_WORLD, or just one in a build without MPI.
#pragma once

#include <string>
#include <vector>

namespace program::world {

void start(int& argc, char**& argv);

/// Ends this process's part and returns the exit status. An `error` is printed once for the whole job; if the
/// other ranks do not finish too within seconds, the job is aborted, so that they never wait for this one.
int finish(int status, const std::string& error);

bool is_root();
int size();

// Collective.
int ranks_on_this_machine();
bool any(bool condition);
/// Rank 0's values.
std::vector<int> broadcast(std::vector<int> values);
void barrier();

} // namespace program::world
