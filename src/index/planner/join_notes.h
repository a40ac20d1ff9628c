/* What is noted, while it is planned, about a query with joins whose order is an index's distance.
 */
#ifndef SNN_INDEX_PLANNER_JOIN_NOTES_H
#define SNN_INDEX_PLANNER_JOIN_NOTES_H

#include "nodes/pathnodes.h"

typedef struct SnnJoinNotes
{
	RelOptInfo *table; /* that is searched; it may have partitions */
	List *tid_columns; /* its ctid and perhaps tableoid, if all joins pass those on */
	Path *plain_join;  /* the cheapest of all tables so far that holds no ordered search */
} SnnJoinNotes;

/* Call it once the table has its paths, and before it is joined. */
extern void snn_begin_join_notes(PlannerInfo *root, RelOptInfo *table);

/* NULL for any other query. */
extern SnnJoinNotes *snn_join_notes(const PlannerInfo *root);

/* The partitions or heirs that the query reads, one level down. */
extern List *snn_children_of(const PlannerInfo *root, const RelOptInfo *table);

#endif
