#include <stddef.h>
#include <string.h>

#include "loops.h"

extern const Loops loops_baseline, loops_avx2, loops_avx512;

const Loops *loops_for(const char *instruction_set) {
#ifdef HAS_AVX512
    if (!strcmp(instruction_set, "avx512") && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq"))
        return &loops_avx512;
#endif
#ifdef HAS_AVX2
    if (!strcmp(instruction_set, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi"))
        return &loops_avx2;
#endif
    return strcmp(instruction_set, "baseline") ? NULL : &loops_baseline;
}
