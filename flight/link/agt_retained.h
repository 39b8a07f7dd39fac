/* The active table and its flight, in the memory that survives a reset. Private. */
#ifndef AGT_RETAINED_H
#define AGT_RETAINED_H

#include <stdbool.h>

#include "aerosteer_link.h"

/* Whether retained memory has room for one copy of a table, and two checkpoints. */
bool agt_can_retain(const agt_board *board, const agt_table *table);

/* Copy 0 or 1 of the table, which may be damaged or absent. Sets `size` to what it declares. */
const uint8_t *agt_retained_table(const agt_board *board, size_t copy, size_t *size);

/* Retains a table that has just become active, with no flight. */
void agt_retain_table(agt_computer *computer);

/* Checks the active table and its copies, and overwrites any that is damaged with one that is not.
 * Returns whether the active table is now whole. */
bool agt_mend_tables(agt_computer *computer);

/* Rechecks `budget` more bytes of the table and of each copy, and mends any damage found. */
void agt_recheck_tables(agt_computer *computer, size_t budget);

/* Saves the flight so far. */
void agt_retain_flight(agt_computer *computer);

/* Erases the saved flight. */
void agt_forget_flight(agt_computer *computer);

/* Goes back to the saved flight. Returns false, and changes nothing, if there is none. */
bool agt_resume_flight(agt_computer *computer);

#endif
