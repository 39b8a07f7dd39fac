/* From navigation's vectors to a table's measurements. The order of operations is part of the
 * table format. Vectors are on axes fixed to the planet. */
#include "agt_private.h"

/* One call's navigation, with what most quantities need. */
typedef struct {
    const agt_table *table;
    const double *position;
    const double *velocity;
    const double *acceleration;
    double radius;
    double speed;
    double level_speed;
    double drag;
    double up[3]; /* these three have unit length */
    double forward[3];
    double left[3];
    double inertial_velocity[3];
    double momentum[3];
    double target[3]; /* at this time */
} navigated;

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static double length(const double *a)
{
    return agt_sqrt(dot(a, a));
}

static inline void cross(const double *a, const double *b, double *out)
{
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

/* c . (a x b) */
AGT_SHARED static double triple(const double *a, const double *b, const double *c)
{
    double product[3];
    cross(a, b, product);
    return dot(product, c);
}

/* Writes the unit vector along `a`, and returns the length of `a`. */
static inline double direction(const double *a, double *unit)
{
    const double size = length(a);
    const double factor = 1.0 / size;
    AGT_UNROLLED
    for (size_t i = 0; i < 3u; i++) {
        unit[i] = a[i] * factor;
    }
    return size;
}

static double constant(const navigated *now, size_t entry)
{
    return agt_read_f64(now->table->front_end, entry);
}

static void constant_vector(const navigated *now, size_t entry, double *out)
{
    AGT_UNROLLED
    for (size_t i = 0; i < 3u; i++) {
        out[i] = constant(now, entry + i);
    }
}

static void prepare(navigated *now, double t)
{
    const double rotation = constant(now, AGT_FRONT_ROTATION);
    now->radius = direction(now->position, now->up);
    now->speed = direction(now->velocity, now->forward);
    cross(now->up, now->velocity, now->left);
    now->level_speed = direction(now->left, now->left);
    now->drag = -dot(now->acceleration, now->forward);
    now->inertial_velocity[0] = now->velocity[0] - rotation * now->position[1];
    now->inertial_velocity[1] = now->velocity[1] + rotation * now->position[0];
    now->inertial_velocity[2] = now->velocity[2];
    cross(now->position, now->inertial_velocity, now->momentum);

    constant_vector(now, AGT_FRONT_TARGET, now->target);
    if (now->table->target_kind == AGT_TARGET_PLANE) { /* the planet turns under an orbit */
        const double x = now->target[0];
        const double y = now->target[1];
        const double cosine = agt_sin(rotation * t + 0.5 * AGT_PI);
        const double sine = agt_sin(rotation * t);
        now->target[0] = cosine * x + sine * y;
        now->target[1] = cosine * y - sine * x;
    }
}

static double downrange(const navigated *now)
{
    double start[3], velocity[3], normal[3], ahead[3];
    constant_vector(now, AGT_FRONT_ENTRY_POSITION, start);
    constant_vector(now, AGT_FRONT_ENTRY_VELOCITY, velocity);
    cross(start, velocity, normal);
    cross(normal, start, ahead);
    const double forward = dot(now->position, ahead) / length(ahead);
    const double up = dot(now->position, start) / length(start);
    return constant(now, AGT_FRONT_EQUATORIAL_RADIUS) * agt_atan2(forward, up);
}

static double altitude(const navigated *now)
{
    const double equatorial = constant(now, AGT_FRONT_EQUATORIAL_RADIUS);
    const double ratio = equatorial / constant(now, AGT_FRONT_POLAR_RADIUS);
    const double stretch = (ratio * ratio - 1.0) * (now->up[2] * now->up[2]);
    return now->radius - equatorial / agt_sqrt(1.0 + stretch);
}

static double energy(const navigated *now)
{
    const double ratio = constant(now, AGT_FRONT_EQUATORIAL_RADIUS) / now->radius;
    const double legendre = 1.5 * (now->up[2] * now->up[2]) - 0.5;
    const double zonal = constant(now, AGT_FRONT_J2) * (ratio * ratio) * legendre;
    const double kinetic = 0.5 * dot(now->inertial_velocity, now->inertial_velocity);
    return kinetic - constant(now, AGT_FRONT_MU) / now->radius * (1.0 - zonal);
}

static double inverse_apoapsis(const navigated *now)
{
    const double mu = constant(now, AGT_FRONT_MU);
    const double binding = -2.0 * energy(now) / mu;
    const double eccentricity = agt_sqrt(1.0 - binding * (dot(now->momentum, now->momentum) / mu));
    return binding / (1.0 + eccentricity);
}

AGT_SHARED static double over_drag(const navigated *now, double lift)
{
    return lift * (1.0 / (agt_abs(now->drag) + constant(now, AGT_FRONT_LEAST_DRAG)));
}

static double lift_up(const navigated *now)
{
    return over_drag(now, triple(now->forward, now->left, now->acceleration));
}

static double lift_left(const navigated *now)
{
    return over_drag(now, dot(now->acceleration, now->left));
}

static double lift_to_drag(const navigated *now)
{
    const double up = lift_up(now);
    const double left = lift_left(now);
    return agt_sqrt(up * up + left * left);
}

static double lateral(const navigated *now)
{
    const double *target = now->target;
    if (now->table->target_kind == AGT_TARGET_SITE) {
        return -constant(now, AGT_FRONT_EQUATORIAL_RADIUS) * dot(now->left, target);
    }
    if (now->table->target_kind == AGT_TARGET_PLANE) {
        return dot(now->inertial_velocity, target) / length(now->inertial_velocity);
    }
    const double *h = now->momentum;
    return (agt_sqrt(h[0] * h[0] + h[1] * h[1]) * target[0] - h[2] * target[1]) / length(h);
}

static double quantity(const navigated *now, uint8_t code)
{
    switch (code) {
    case AGT_SPEED:
        return now->speed;
    case AGT_FLIGHT_PATH_ANGLE:
        return agt_atan2(dot(now->velocity, now->up), now->level_speed);
    case AGT_DOWNRANGE:
        return downrange(now);
    case AGT_ALTITUDE:
        return altitude(now);
    case AGT_CLIMB_RATE:
        return dot(now->velocity, now->up);
    case AGT_ENERGY:
        return energy(now);
    case AGT_INVERSE_APOAPSIS:
        return inverse_apoapsis(now);
    case AGT_DRAG:
        return now->drag;
    case AGT_LIFT_UP:
        return lift_up(now);
    case AGT_LIFT_LEFT:
        return lift_left(now);
    case AGT_LIFT_TO_DRAG:
        return lift_to_drag(now);
    case AGT_LATERAL_ERROR:
        return lateral(now);
    case AGT_TARGET_ABOVE:
        return dot(now->up, now->target);
    case AGT_TARGET_AHEAD:
        return constant(now, AGT_FRONT_EQUATORIAL_RADIUS) * triple(now->left, now->up, now->target);
    default:
        return now->radius;
    }
}

static double measurement(const navigated *now, size_t index)
{
    const size_t at = AGT_FRONT_DEFINITIONS + 3u * index;
    const double error = quantity(now, now->table->quantities[index]) - constant(now, at + 1u);
    const double scale = constant(now, at + 2u);
    if (!(scale > 0.0)) {
        return error;
    }
    const double size = agt_log(1.0 + agt_abs(error) / scale);
    return error < 0.0 ? -size : size;
}

void agt_measure(const agt_table *table, double t, const double *position, const double *velocity,
                 const double *acceleration, double *x, double *lateral_error)
{
    navigated now;
    now.table = table;
    now.position = position;
    now.velocity = velocity;
    now.acceleration = acceleration;
    prepare(&now, t);
    for (size_t j = 0; j < table->states; j++) {
        x[j] = measurement(&now, j);
    }
    if (table->corridor != NULL) {
        *lateral_error = lateral(&now);
    }
}
