/* The peer for Method II: velocity Verlet as one would write it for a single problem.
 *
 * The system is the paper's quartic oscillator with kT = b = m = M = 1. The macros COUPLING and SLOPE give
 * g(x) and its derivative, worked out by hand, so the compiler sees the whole force.
 */
#include <math.h>

static inline double energy(double x, double p, double X, double P)
{
    double r = (COUPLING) - X;
    return (p * p + P * P) / 2 + x * x * x * x / 4 + log(1 + r * r) / 2;
}

static inline void forces(double x, double X, double *on_x, double *on_X)
{
    double r = (COUPLING) - X, pull = r / (1 + r * r);
    *on_x = -x * x * x - pull * (SLOPE);
    *on_X = pull;
}

/* Returns the largest relative energy error, which it looks at every 100 steps. */
double verlet(double x, double p, double X, double P, double dt, long long hundreds)
{
    double initial = energy(x, p, X, P), largest = 0, half = dt / 2, f, F;
    forces(x, X, &f, &F);
    for (long long block = 0; block < hundreds; block++) {
        for (int step = 0; step < 100; step++) {
            p += half * f;
            P += half * F;
            x += dt * p;
            X += dt * P;
            forces(x, X, &f, &F);
            p += half * f;
            P += half * F;
        }
        largest = fmax(largest, fabs(energy(x, p, X, P) - initial));
    }
    return largest / fabs(initial);
}
