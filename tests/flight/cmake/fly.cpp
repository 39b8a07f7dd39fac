// Reads a time and three navigation vectors for each call, and prints the bank and the flags.
#include <cstdio>
#include <vector>

#include "aerosteer.h"
#include "aerosteer_link.h" // only to show that C++ takes it

extern "C" const uint8_t entry_table[];
extern "C" const size_t entry_table_size;

static bool read_vector(double *a)
{
    return std::scanf("%lf %lf %lf", &a[0], &a[1], &a[2]) == 3;
}

int main()
{
    agt_table table;
    if (agt_table_load(&table, entry_table, entry_table_size) != AGT_LOAD_OK) {
        return 1;
    }
    std::vector<double> workspace(agt_workspace_length(&table));
    agt_guidance guidance;
    if (agt_table_verify(&table, workspace.data(), workspace.size()) != AGT_LOAD_OK ||
        agt_init(&guidance, &table, workspace.data(), workspace.size()) != AGT_OK) {
        return 1;
    }
    double t, r[3], v[3], a[3];
    while (std::scanf("%lf", &t) == 1 && read_vector(r) && read_vector(v) && read_vector(a)) {
        agt_bank_command command;
        if (agt_bank_update(&guidance, t, r, v, a, &command) == AGT_NOT_READY) {
            return 1;
        }
        std::printf("%.17g %u\n", command.bank, static_cast<unsigned>(command.flags));
    }
    return 0;
}
