# The compiler's flags for a processor. These functions only compute, so that a test can ask them about any machine.

# Sets `result` to the length in bits of this processor's SVE registers, or to 0 if it has none or is not known.
# For "native" that comes from `length_file`, where Linux states it in bytes.
function(gwhmc_sve_bits result architecture length_file)
    set(bits 0)
    if(architecture MATCHES "\\+nosve($|\\+)")
        set(bits 0)
    elseif(architecture MATCHES "^a64fx")
        set(bits 512)
    elseif(architecture MATCHES "^neoverse-v1")
        set(bits 256)
    elseif(architecture MATCHES "^native" AND EXISTS "${length_file}")
        file(STRINGS "${length_file}" bytes LIMIT_COUNT 1)
        math(EXPR bits "8 * ${bytes}")
    endif()
    set(${result} ${bits} PARENT_SCOPE)
endfunction()

# Sets `result` to the flags for `architecture` on the family `processor`, a value of CMAKE_SYSTEM_PROCESSOR.
function(gwhmc_architecture_flags result processor architecture sve_bits)
    # On ARM and RISC-V, -march names an instruction set and -mcpu a processor. POWER has only the latter.
    string(TOLOWER "${processor}" processor)
    if(processor MATCHES "^(aarch64|arm|ppc|powerpc|riscv)" AND NOT architecture MATCHES "^(armv[0-9]|rv[0-9])")
        set(flags -mcpu=${architecture})
    else()
        set(flags -march=${architecture})
    endif()
    # xsimd uses SVE only at a length that is fixed when compiling. At 128 bits, NEON is as wide.
    if(sve_bits MATCHES "^(256|512)$")
        list(APPEND flags -msve-vector-bits=${sve_bits})
    endif()
    set(${result} "${flags}" PARENT_SCOPE)
endfunction()
