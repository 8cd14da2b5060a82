// As many doubles as the processor takes at once. The search's rows are a few dozen numbers long,
// too short for a compiler to vectorise well by itself. They start on a cache line and fill it.

#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
#define LINE 8
#define INLINE static inline __attribute__((always_inline))

typedef double Lanes __attribute__((vector_size(8 * LANES), may_alias));
typedef int64_t Choices __attribute__((vector_size(8 * LANES)));

#define AT(address) (*(Lanes *)(address))

INLINE Lanes repeated(double number) { return number - (Lanes){0}; }

INLINE Lanes chosen(Choices where, Lanes then, Lanes otherwise) {
    return (Lanes)((where & (Choices)then) | (~where & (Choices)otherwise));
}
