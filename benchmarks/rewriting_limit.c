/* The three benchmark grammars as C loops that know their rules, on one core: about as fast as
 * rewriting can be. The layout is lgrow's, a byte a module and eight an argument, but the buffers
 * are allocated once and there are no checks.
 *
 * Usage: rewriting_limit NAME STEPS. Prints the modules of the final string and the best time.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { F, SB, EB, TURN, PITCH, ROLL, A, B, BEND, ZERO, ONE, KINDS };
enum { ROOM = 1 << 22, REPEATS = 7 };

typedef struct {
    uint8_t *kinds;
    double *slots;
} String;

#define PUT(kind) (*kinds++ = (kind))
#define PUT1(kind, x) (PUT(kind), *slots++ = (x))
#define BUD(order, size) (PUT1(B, order), *slots++ = (size))
#define SIDE(turn, angle, order, size) (PUT(SB), PUT1(turn, angle), BUD(order, size), PUT(EB))
#define RADIANS(degrees) ((degrees) * (M_PI / 180))

static long thue_morse(String old, long length, String new) {
    uint8_t *restrict kinds = new.kinds;
    if (!length) return PUT(A), 1;
    for (long i = 0; i < length; i++) {
        kinds[2 * i] = A + B - old.kinds[i];
        kinds[2 * i + 1] = old.kinds[i];
    }
    return 2 * length;
}

static long pine(String old, long length, String new) {
    static const int width[KINDS] = {[F] = 1, [TURN] = 1, [PITCH] = 1, [ROLL] = 1, [BEND] = 1};
    const double beta = RADIANS(45), *in = old.slots;
    uint8_t *kinds = new.kinds;
    double *slots = new.slots;
    if (!length) PUT1(F, 0.3), PUT(SB), PUT(EB), BUD(1, 1);
    for (long i = 0; i < length; i++) {
        int kind = old.kinds[i];
        if (kind != B) {
            PUT(kind == BEND ? PITCH : kind);
            *slots = *in;
            slots += width[kind], in += width[kind];
            continue;
        }
        double order = *in++, size = *in++;
        if (order == 2) PUT1(BEND, RADIANS(17.1));
        PUT1(F, size);
        if (order == 1) {
            for (int quarter = 0; quarter < 4; quarter++) {
                PUT(SB);
                if (quarter) PUT1(ROLL, quarter * M_PI / 2);
                PUT1(PITCH, beta), BUD(2, size * 0.6), PUT(EB);
            }
            BUD(1, size * 0.9);
        } else if (order < 4) {
            double side = size * (order == 2 ? 0.6 : 0.3);
            SIDE(TURN, beta, order + 1, side), SIDE(TURN, -beta, order + 1, side);
            if (order == 2) PUT1(BEND, -RADIANS(11.4));
            BUD(order, size * 0.6);
        } else {
            PUT(SB), PUT(EB), BUD(order, size);
        }
    }
    return kinds - new.kinds;
}

static long hogeweg(String old, long length, String new) {
    static uint8_t right[ROOM], forks[ROOM]; /* contexts are kinds; F stands for none */
    const double *in = old.slots;
    uint8_t *kinds = new.kinds, *fork = forks, near = F;
    double *slots = new.slots;
    for (int i = 0; i < 3 && !length; i++) PUT1(F, 1), PUT(ONE);
    for (long i = length - 1; i >= 0; i--) {
        int kind = old.kinds[i];
        right[i] = near;
        if (kind == EB) *fork++ = near, near = F;
        else if (kind == SB) near = *--fork;
        else if (kind >= ZERO) near = kind;
    }
    near = F;
    for (long i = 0; i < length; i++) {
        int kind = old.kinds[i], left = near;
        if (kind == F) PUT1(F, *in++);
        else if (kind == TURN) PUT1(TURN, -*in++);
        else if (kind == SB) PUT(SB), *fork++ = near;
        else if (kind == EB) PUT(EB), near = *--fork;
        else if (near = kind, left == F || right[i] == F) PUT(kind);
        else {
            int rule = 4 * (left == ONE) + 2 * (kind == ONE) + (right[i] == ONE);
            PUT(0x2e >> rule & 1 ? ONE : ZERO);
            if (rule == 1) PUT(SB), PUT1(TURN, RADIANS(22.5)), PUT1(F, 1), PUT(ONE);
            if (rule == 1 || rule == 5) PUT1(F, 1), PUT(ONE);
            if (rule == 1) PUT(EB);
        }
    }
    return kinds - new.kinds;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    long (*step)(String, long, String) = !strcmp(arguments[1], "pine")      ? pine
                                         : !strcmp(arguments[1], "hogeweg") ? hogeweg
                                                                            : thue_morse;
    String strings[2];
    for (int i = 0; i < 2; i++) strings[i] = (String){malloc(ROOM), calloc(ROOM, sizeof(double))};
    long length = 0;
    double best = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        clock_t start = clock();
        length = 0; /* the step from an empty string gives the axiom */
        for (int i = 0; i <= atoi(arguments[2]); i++)
            length = step(strings[i % 2], length, strings[1 - i % 2]);
        best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC);
    }
    printf("%ld %.6f\n", length, best);
    return 0;
}
