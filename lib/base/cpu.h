/* Choosing among the builds of a kernel. Kernel sources are compiled once for each instruction
 * set, with BWZ_ISA naming it; all builds give the same bytes. */
#ifndef BWZ_BASE_CPU_H
#define BWZ_BASE_CPU_H

#include <stdbool.h>

/* Whether AVX2, BMI and POPCNT may be used. BWZ_CPU=portable in the environment says no. */
bool bwz_cpu_has_avx2(void);

#define KERNEL_PASTE(name, isa) name##_##isa
#define KERNEL_EXPAND(name, isa) KERNEL_PASTE(name, isa)

/* In a kernel source: this build's name for an external symbol. */
#define KERNEL(name) KERNEL_EXPAND(name, BWZ_ISA)

/* Elsewhere: the address of the best build of that symbol. */
#ifdef BWZ_HAVE_AVX2
#define BEST_KERNEL(name) (bwz_cpu_has_avx2() ? &name##_avx2 : &name##_portable)
#else
#define BEST_KERNEL(name) (&name##_portable)
#endif

#endif
