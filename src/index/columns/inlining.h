/*
 * The planner replaces an operator whose function is simple SQL by that function's body, before it
 * looks for indexes.  No index on such an operator would ever be used.
 */
#ifndef SNN_INDEX_COLUMNS_INLINING_H
#define SNN_INDEX_COLUMNS_INLINING_H

#include "nodes/pg_list.h"

/* False for a polymorphic operator, whose body means nothing without the actual types. */
extern bool snn_operator_is_inlined(Oid operator_id);

/* amadjustmembers: gives the function of each such operator a SET clause, which stops inlining. */
extern void snn_keep_operators_whole(List *operators);

#endif
