/* The front end: navigation's vectors in, a bank angle out. */
#include "agt_private.h"

#define UNTRUSTED (AGT_FLAG_BAD_TIME | AGT_FLAG_IMPLAUSIBLE | AGT_FLAG_DAMAGED_TABLE)

AGT_SHARED static bool is_vector(const double *a)
{
    /* A sum that overflows is of numbers that no flight has. */
    return a != NULL && agt_is_finite(a[0] + a[1] + a[2]);
}

/* `angle`, plus the whole turns that bring it nearest to `last`. */
AGT_SHARED static double nearest_turn(double angle, double last)
{
    return angle + 2.0 * AGT_PI * agt_nearest_whole((last - angle) / (2.0 * AGT_PI));
}

/* One control is the cosine of bank. The corridor gives its sign, which is + without one. */
static double bank_from_cosine(const agt_guidance *guidance, double sign)
{
    const double wanted = guidance->command[0];
    const double cosine = wanted > 1.0 ? 1.0 : wanted < -1.0 ? -1.0 : wanted;
    const double size = agt_atan2(agt_sqrt(1.0 - cosine * cosine), cosine);
    switch (guidance->table->roll_way) {
    case AGT_ROLL_LIFT_UP:
        return sign * size;
    case AGT_ROLL_LIFT_DOWN:
        return AGT_PI - sign * (AGT_PI - size);
    default:
        return nearest_turn(sign * size, guidance->kept[AGT_KEPT_BANK]);
    }
}

/* Two controls are the direction of lift, as its parts upward and to the left. */
static double bank_from_direction(const agt_guidance *guidance)
{
    const double angle = agt_atan2(guidance->command[1], guidance->command[0]);
    return nearest_turn(angle, guidance->kept[AGT_KEPT_BANK]);
}

agt_status agt_bank_update(agt_guidance *guidance, double t, const double position[3],
                           const double velocity[3], const double acceleration[3],
                           agt_bank_command *command)
{
    if (guidance == NULL || !agt_table_has_front_end(guidance->table) || command == NULL) {
        return AGT_NOT_READY;
    }
    const agt_table *table = guidance->table;
    double measured[AGT_MAX_STATES];
    const double *x = NULL;
    double lateral_error = 0.0;
    if (is_vector(position) && is_vector(velocity) && is_vector(acceleration)) {
        agt_measure(table, t, position, velocity, acceleration, measured, &lateral_error);
        x = measured;
    }

    const agt_status status = agt_step(guidance, t, x);
    int32_t sign = 1;
    if (table->corridor != NULL) {
        const bool is_trusted = (guidance->flags & UNTRUSTED) == 0u;
        sign = agt_bank_sign(guidance, is_trusted ? x : NULL, lateral_error);
    }
    command->bank =
        table->controls == 2u ? bank_from_direction(guidance) : bank_from_cosine(guidance, sign);
    command->flags = guidance->flags;
    guidance->kept[AGT_KEPT_BANK] = command->bank;
    agt_seal(guidance);
    return (guidance->flags & AGT_FLAG_DAMAGED_TABLE) != 0u ? AGT_DAMAGED : status;
}
