// The main function of the test programs under Catch2 version 2. Version 3 brings its own.
#define CATCH_CONFIG_MAIN
#include "support/catch.hpp"
