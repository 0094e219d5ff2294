# Fetches one pinned release of a library with git, and verifies its commit. Only headers are used: the library's own
# CMake files never run, so it adds no target, option, test or install rule to a host project.

# Makes `folder` a checkout of `pin`, as gwhmcVersions.cmake writes it. Sets `failure` to the cause if it cannot, and
# leaves no such folder then. GWHMC_FETCH_MIRROR, a folder or URL, replaces all of the repository's URL but its name.
function(_gwhmc_fetch pin folder)
    set(failure "" PARENT_SCOPE)
    list(POP_FRONT pin url tag commit)
    if(EXISTS "${folder}/.commit-${commit}")
        return()
    endif()
    if(GWHMC_FETCH_MIRROR)
        cmake_path(GET url FILENAME repository)
        set(url "${GWHMC_FETCH_MIRROR}/${repository}")
    endif()
    find_package(Git QUIET)
    if(NOT GIT_EXECUTABLE)
        set(failure "fetching it needs git" PARENT_SCOPE)
        return()
    endif()

    message(NOTICE "gwhmc: fetching ${tag} from ${url}")
    file(REMOVE_RECURSE "${folder}")
    file(MAKE_DIRECTORY "${folder}")
    # Within a git hook, these variables would turn the commands on the user's own repository.
    set(git "${CMAKE_COMMAND}" -E env --unset=GIT_DIR --unset=GIT_WORK_TREE --unset=GIT_INDEX_FILE
        GIT_TERMINAL_PROMPT=0 "${GIT_EXECUTABLE}" -C "${folder}")
    foreach(step "init;--quiet" "fetch;--quiet;--depth=1;--no-tags;${url};refs/tags/${tag}"
                 "checkout;--quiet;--detach;FETCH_HEAD" "rev-parse;HEAD")
        execute_process(COMMAND ${git} ${step} RESULT_VARIABLE status OUTPUT_VARIABLE found ERROR_VARIABLE complaint
            OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_STRIP_TRAILING_WHITESPACE)
        if(NOT status EQUAL 0)
            break()
        endif()
    endforeach()

    if(NOT status EQUAL 0)
        file(REMOVE_RECURSE "${folder}")
        string(REGEX REPLACE "[\n;]+" " " complaint "${complaint}")
        set(failure "git cannot fetch ${tag} from ${url} (${complaint}). Without a network, set GWHMC_FETCH_MIRROR"
            PARENT_SCOPE)
    elseif(NOT "${found}" STREQUAL "${commit}")
        file(REMOVE_RECURSE "${folder}")
        set(failure "${tag} of ${url} is the commit ${found}, not the pinned ${commit}" PARENT_SCOPE)
    else()
        file(REMOVE_RECURSE "${folder}/.git")
        file(TOUCH "${folder}/.commit-${commit}")
    endif()
endfunction()
