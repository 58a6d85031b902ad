#include "base/cpu.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static pthread_once_t detected = PTHREAD_ONCE_INIT;
static bool has_avx2;

static void detect(void)
{
    const char *forced = getenv("BWZ_CPU");
    if (forced && strcmp(forced, "portable") == 0)
        return;
#ifdef BWZ_HAVE_AVX2
    __builtin_cpu_init();
    has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
               __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
#endif
}

bool bwz_cpu_has_avx2(void)
{
    pthread_once(&detected, detect);
    return has_avx2;
}
