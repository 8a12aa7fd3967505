// The twin of nbody.kf.
#include <math.h>
#include <stdio.h>

#include "support/harness.h"

static const double SUN_MASS = 39.47841760435743;
static const double STEP = 0.01;

typedef struct {
    double x, y, z, vx, vy, vz, mass;
} Body;

static void accelerate(Body *body, double dx, double dy, double dz, double scale) {
    body->vx += dx * scale;
    body->vy += dy * scale;
    body->vz += dz * scale;
}

static void attract(Body *body, Body *other) {
    double dx = other->x - body->x, dy = other->y - body->y, dz = other->z - body->z;
    double squared = dx * dx + dy * dy + dz * dz;
    double pull = STEP / (squared * sqrt(squared));
    accelerate(body, dx, dy, dz, other->mass * pull);
    accelerate(other, dx, dy, dz, -body->mass * pull);
}

static void drift(Body *body) {
    body->x += body->vx * STEP;
    body->y += body->vy * STEP;
    body->z += body->vz * STEP;
}

static double kinetic_energy(const Body *body) {
    return 0.5 * body->mass * (body->vx * body->vx + body->vy * body->vy + body->vz * body->vz);
}

static double potential_energy(const Body *body, const Body *other) {
    double dx = other->x - body->x, dy = other->y - body->y, dz = other->z - body->z;
    return -body->mass * other->mass / sqrt(dx * dx + dy * dy + dz * dz);
}

static Body planet(double x, double y, double z, double share) {
    double radius = sqrt(x * x + y * y);
    double turn = sqrt(SUN_MASS / radius) / radius;
    return (Body){x, y, z, -y * turn, x * turn, 0, share * SUN_MASS};
}

static void advance(Body *bodies, int count) {
    for (int i = 0; i < count; i++) {
        for (int j = i + 1; j < count; j++) attract(&bodies[i], &bodies[j]);
        drift(&bodies[i]);
    }
}

static double energy(const Body *bodies, int count) {
    double total = 0;
    for (int i = 0; i < count; i++) {
        total += kinetic_energy(&bodies[i]);
        for (int j = i + 1; j < count; j++) total += potential_energy(&bodies[i], &bodies[j]);
    }
    return total;
}

void run(int size, char output[OUTPUT_SIZE]) {
    Body bodies[] = {
        {0, 0, 0, 0, 0, 0, SUN_MASS},
        planet(5.1, -1, -0.1, 9.5e-4),
        planet(-4, 8.7, 0.4, 2.9e-4),
        planet(-12, -15, -0.2, 4.4e-5),
        planet(15, 26, 0.9, 5.2e-5),
    };
    int count = sizeof bodies / sizeof *bodies;
    double before = energy(bodies, count);
    for (int step = 0; step < size; step++) advance(bodies, count);
    double after = energy(bodies, count);
    if (!(fabs(after / before - 1) < 0.001)) fail("energy was not conserved");
    snprintf(output, OUTPUT_SIZE, "energy %.9f to %.9f", before, after);
}
