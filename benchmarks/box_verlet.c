/* The paper's box with two unit masses right of the oscillator, by plain velocity Verlet.
   x and v hold the oscillator and the two particles. Returns the largest relative energy error. */
#include <math.h>

static const double KT = 15, HALF_LENGTH = 742, RANGE = 1.122462048309373;

/* Fills in the accelerations and which gaps are in range, and returns the pairs' energy. */
static inline double forces(const double *x, double *a, int *in_range) {
    double energy = 0, pushed = -KT * x[0] / (1 + x[0] * x[0]);
    *in_range = 0;
    for (int i = 0; i < 3; i++) {
        double r = (i < 2 ? x[i + 1] : HALF_LENGTH) - x[i], pushing = 0;
        if (r < RANGE) {
            double s = 1 / (r * r * r * r * r * r);
            pushing = 24 * s * (2 * s - 1) / r;
            energy += (2 * s - 1) * (2 * s - 1);
            *in_range |= 1 << i;
        }
        a[i] = pushed - pushing;
        pushed = pushing;
    }
    return energy;
}

static double free_energy(const double *x, const double *v) {
    return (v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + KT * log1p(x[0] * x[0])) / 2;
}

double verlet(const double *start, double dt, int collisions) {
    double x[3] = {start[0], start[1], start[2]}, v[3] = {start[3], start[4], start[5]}, a[3], error = 0;
    int before, now;
    double initial = forces(x, a, &before) + free_energy(x, v);
    while (collisions > 0) {
        for (int i = 0; i < 3; i++) x[i] += dt * (v[i] += dt / 2 * a[i]);
        double pairs = forces(x, a, &now);
        for (int i = 0; i < 3; i++) v[i] += dt / 2 * a[i];
        if (now) error = fmax(error, fabs((pairs + free_energy(x, v)) / initial - 1));
        collisions -= __builtin_popcount(now & ~before);
        before = now;
    }
    return error;
}
