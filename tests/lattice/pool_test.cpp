#include "support/catch.hpp"

#include <gwhmc/lattice/pool.hpp>

#include <cstring>
#include <set>

namespace pool_test {

#if defined(__linux__)
TEST_CASE("idle large buffers give their pages to those of another size, and serve again afterwards") {
    constexpr std::size_t bytes = 20'000'000;
    gwhmc::detail::Pool pool;
    const auto filled = [&](std::size_t size, int value) {
        return static_cast<char*>(std::memset(pool.acquire(size), value, size));
    };
    const auto has_middle_page = [&](char* buffer) {
        constexpr std::size_t largest_page = 65536;
        char* middle = buffer + bytes / 2;
        unsigned char flags = 0;
        REQUIRE(mincore(middle - reinterpret_cast<std::uintptr_t>(middle) % largest_page, 1, &flags) == 0);
        return (flags & 1) != 0;
    };
    const std::set<char*> idle{filled(bytes, 1), filled(bytes, 1)};
    char* busy = filled(bytes, 2);
    for (char* buffer : idle) pool.release(buffer, bytes);

    for (const int left : {1, 1, 0, 0}) {
        filled(bytes / 2, 3);
        CHECK(std::ranges::count_if(idle, has_middle_page) == left);
    }
    CHECK(std::set<char*>{filled(bytes, 4), filled(bytes, 4)} == idle);
    CHECK(std::all_of(busy, busy + bytes, [](char value) { return value == 2; }));
}
#endif

} // namespace pool_test
