/* Keeps notes with a query while it is planned, as an upper relation that no query has. */
#ifndef SNN_INDEX_PLANNER_NOTES_H
#define SNN_INDEX_PLANNER_NOTES_H

#include "optimizer/pathnode.h"

#define SNN_JOIN_NOTES UPPERREL_ORDERED
#define SNN_RANKING_NOTES UPPERREL_WINDOW

/* The server keeps upper relations by their relids, and none of its own has this one. */
#define SNN_NOTES_RELID 0

static inline void
snn_keep_notes(PlannerInfo *root, UpperRelationKind kind, void *notes)
{
	fetch_upper_rel(root, kind, bms_make_singleton(SNN_NOTES_RELID))->fdw_private = notes;
}

/* NULL if there are none. */
static inline void *
snn_notes(const PlannerInfo *root, UpperRelationKind kind)
{
	ListCell *cell;

	foreach (cell, root->upper_rels[kind])
		if (bms_is_member(SNN_NOTES_RELID, lfirst_node(RelOptInfo, cell)->relids))
			return lfirst_node(RelOptInfo, cell)->fdw_private;
	return NULL;
}

#endif
