// Swaps of two items, priced one way for every search method. search_kernels.py describes `Walk`.

#include <math.h>
#include <string.h>

#include "lanes.h"

#define NOISE_SIZE 4096

typedef struct {
    int64_t letters, items, width, channels, symmetric;
    uint64_t random;
    double cost, best_cost;
    double *flows, *lengths, *linear, *melting, *at, *prices, *barred, *expiry, *changes, *noise;
    int64_t *kind, *place, *best;
} Walk;

INLINE uint64_t draw(Walk *w) {
    w->random = w->random * 6364136223846793005u + 1442695040888963407u;
    return w->random >> 32;
}

INLINE double *row(const Walk *w, double *table, int64_t channel, int64_t index) {
    return table + (channel * w->items + index) * w->width;
}

INLINE double price_of(const Walk *w, int64_t i, int64_t k) {
    int64_t here = w->place[i], there = w->place[k];
    const double *own = w->at + i * w->width, *other = w->at + k * w->width;
    // `at` takes each of the two to stay while the other moves, which drops their own pair.
    double pair = row(w, w->flows, 0, i)[k] * row(w, w->lengths, 0, here)[there];
    for (int64_t c = 1; c < w->symmetric; c++)
        pair += row(w, w->flows, c, i)[k] * row(w, w->lengths, c, here)[there];
    return (own[there] - own[here]) + (other[here] - other[there]) + 2 * pair;
}

INLINE void add_rows(double *table, int64_t rows, int64_t width, const double *column,
                     const double *restrict line) {
    for (int64_t i = 0; i < rows; i++, table += width) {
        double factor = column[i];
        for (int64_t j = 0; j < width; j += LANES) AT(table + j) += factor * AT(line + j);
    }
}

// With the width known, the line stays in registers.
static void add_outer(double *table, int64_t rows, int64_t width, const double *column,
                      const double *line) {
    switch (width) {
    case 16: return add_rows(table, rows, 16, column, line);
    case 24: return add_rows(table, rows, 24, column, line);
    case 32: return add_rows(table, rows, 32, column, line);
    case 40: return add_rows(table, rows, 40, column, line);
    case 48: return add_rows(table, rows, 48, column, line);
    case 56: return add_rows(table, rows, 56, column, line);
    default: return add_rows(table, rows, width, column, line);
    }
}

// Leaves the factors of each channel's update in `changes`.
static void swap(Walk *w, int64_t r, int64_t s, double price) {
    int64_t width = w->width, here = w->place[r], there = w->place[s];
    w->place[r] = there, w->place[s] = here;
    for (int64_t c = 0; c < w->channels; c++) {
        double *flow = w->changes + 3 * c * width, *length = flow + width;
        const double *gained = row(w, w->flows, c, r), *lost = row(w, w->flows, c, s);
        const double *reached = row(w, w->lengths, c, there), *left = row(w, w->lengths, c, here);
        for (int64_t j = 0; j < width; j += LANES) {
            AT(flow + j) = AT(gained + j) - AT(lost + j);
            AT(length + j) = AT(reached + j) - AT(left + j);
        }
        add_outer(w->at, w->letters, width, flow, length);
    }
    if ((w->cost += price) < w->best_cost) {
        w->best_cost = w->cost;
        memcpy(w->best, w->place, w->items * sizeof *w->best);
    }
}

// Starts a walk from `place`, with no rounding error left from an earlier one.
void begin(Walk *w) {
    int64_t width = w->width;
    memcpy(w->at, w->linear, w->letters * width * sizeof *w->at);
    for (int64_t top = 0; top < w->letters; top += LINE) {
        int64_t rows = w->letters - top < LINE ? w->letters - top : LINE;
        for (int64_t c = 0; c < w->channels; c++)
            for (int64_t k = 0; k < w->letters; k++)
                add_outer(w->at + top * width, rows, width, row(w, w->flows, c, k) + top,
                          row(w, w->lengths, c, w->place[k]));
    }
    w->cost = 0;
    for (int64_t i = 0; i < w->letters; i++)
        w->cost += (w->at[i * width + w->place[i]] + w->linear[i * width + w->place[i]]) / 2;
    w->best_cost = w->cost;
    memcpy(w->best, w->place, w->items * sizeof *w->best);
}

// Fills the upper triangle of `prices`; the rest stays infinite.
void price_all(Walk *w) {
    for (int64_t i = 0; i < w->letters; i++)
        for (int64_t k = i + 1; k < w->items; k++)
            w->prices[i * w->width + k] = w->kind[i] != w->kind[k] ? price_of(w, i, k) : INFINITY;
}

// Tries every swap in turn, cooling after each sweep; returns the sweeps that it counts as.
// At temperature 0 it returns early in a local optimum.
int64_t anneal(Walk *w, double hot, double cold, int64_t sweeps, int64_t most_swaps) {
    double temperature = hot, cooling = hot ? pow(cold / hot, 1.0 / sweeps) : 0;
    const Walk fixed = *w;
    int64_t i = draw(w) % fixed.letters;
    for (int64_t done = 0; done < sweeps; done++) {
        double before = w->cost;
        uint64_t lot = draw(w), stride = draw(w) | 1;
        for (int64_t turn = 0; turn < fixed.letters; turn++) {
            i = i + 1 < fixed.letters ? i + 1 : 0;
            int is_solid = fixed.melting[i] >= temperature;
            for (int64_t k = i + 1, end = is_solid ? fixed.items : fixed.letters; k < end; k++) {
                double price = price_of(&fixed, i, k);
                int is_taken = price < temperature * fixed.noise[(lot += stride) % NOISE_SIZE];
                if (__builtin_expect(is_taken, 0) && fixed.kind[i] != fixed.kind[k] &&
                    (is_solid || fixed.melting[k] >= temperature)) {
                    swap(w, i, k, price);
                    if (--most_swaps <= 0) return sweeps;
                }
            }
        }
        if (!hot && w->cost >= before - 1e-12 * fabs(before)) return done + 1;
        temperature *= cooling;
    }
    return sweeps;
}

// Item r's swaps, less what the scan is about to add to all.
INLINE void reprice(const Walk *w, int64_t r) {
    const double *flow = w->changes, *length = flow + 2 * w->width;
    int64_t here = w->place[r], width = w->width;
    for (int64_t k = 0, end = r < w->letters ? w->items : w->letters; k < end; k++) {
        double price = price_of(w, r, k) - (flow[r] - flow[k]) * (length[k] - length[r]);
        double own = w->expiry[r * width + w->place[k]], other = w->expiry[k * width + here];
        int64_t index = r < k ? r * width + k : k * width + r;
        w->prices[index] = w->kind[r] != w->kind[k] ? price : INFINITY;
        w->barred[index] = own < other ? own : other;
    }
}

// Brings all prices up to date, and finds the least that is not barred or costs under `record`.
INLINE int64_t cheapest(const Walk *w, double now, double record) {
    const double *flow = w->changes, *length = flow + 2 * w->width;
    int64_t width = w->width;
    Lanes least = repeated(INFINITY), where = repeated(-1);
    for (int64_t start = 0; start < w->items; start += LANES) {
        Lanes flows = AT(flow + start), lengths = AT(length + start), index = repeated(start);
        int64_t rows = w->letters < start + LANES - 1 ? w->letters : start + LANES - 1;
        for (int64_t i = 0, at = start; i < rows; i++, at += width, index += (double)width) {
            Lanes price = AT(w->prices + at) += (flow[i] - flows) * (lengths - length[i]);
            Choices is_open = (AT(w->barred + at) < now) | (price < record);
            Choices is_less = is_open & (price < least);
            where = chosen(is_less, index, where), least = chosen(is_less, price, least);
        }
    }
    int lane = 0;
    for (int other = 1; other < LANES; other++) lane = least[other] < least[lane] ? other : lane;
    return least[lane] < INFINITY ? (int64_t)where[lane] + lane : -1;
}

// What the last swap adds to all prices. The first channel's share is left to the scan.
INLINE void shift_prices(const Walk *w) {
    for (int64_t c = 0, width = w->width; c < w->channels; c++) {
        double *flow = w->changes + 3 * c * width, *length = flow + 2 * width;
        for (int64_t k = 0; k < w->items; k++) length[k] = flow[width + w->place[k]];
        for (int64_t start = 0; c && start < w->items; start += LANES) {
            Lanes flows = AT(flow + start), lengths = AT(length + start);
            for (int64_t i = 0; i < w->letters && i < start + LANES - 1; i++)
                AT(w->prices + i * width + start) += (flow[i] - flows) * (lengths - length[i]);
        }
    }
}

// Always the cheapest swap, unless both letters would go back to places that they just left.
void tabu(Walk *w, int64_t steps, double tenure) {
    const Walk fixed = *w;
    int64_t width = w->width;
    price_all(w);
    memset(w->barred, 0, w->letters * width * sizeof(double));
    memset(w->expiry, 0, w->letters * width * sizeof(double));
    memset(w->changes, 0, width * sizeof(double));
    for (int64_t step = 1; step <= steps; step++) {
        double record = w->best_cost - w->cost - 1e-11 * fabs(w->best_cost);
        int64_t found = cheapest(&fixed, step, record);
        if (found < 0) {
            memset(w->changes, 0, width * sizeof(double));
            continue;
        }
        int64_t moved[2] = {found / width, found % width};
        for (int side = 0; side < 2; side++) {
            // Cubing makes most bans short and a few long, after Taillard.
            double share = draw(w) / 0x1p32, ban = step + 1 + tenure * share * share * share;
            if (moved[side] < w->letters) w->expiry[moved[side] * width + w->place[moved[side]]] = ban;
        }
        swap(w, moved[0], moved[1], w->prices[found]);
        shift_prices(&fixed);
        reprice(&fixed, moved[0]), reprice(&fixed, moved[1]);
    }
}

// Random swaps, each of a letter and any item.
void shake(Walk *w, int64_t swaps) {
    while (swaps--) {
        int64_t r = draw(w) % w->letters, s = draw(w) % w->items, here = w->place[r];
        w->place[r] = w->place[s], w->place[s] = here;
    }
}
