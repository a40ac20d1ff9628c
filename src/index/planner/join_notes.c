/* Keeps the notes with the query, and has the searched table give its TIDs to the joins. */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/pathnode.h"
#include "optimizer/tlist.h"

#include "index/planner/join_notes.h"
#include "index/planner/notes.h"
#include "index/planner/search_path.h"
#include "index/planner/target.h"

List *
snn_children_of(const PlannerInfo *root, const RelOptInfo *table)
{
	List *children = NIL;
	ListCell *cell;

	if (!root->simple_rte_array[table->relid]->inh)
		return NIL;
	foreach (cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];

		if (link->parent_relid == table->relid && child && !IS_DUMMY_REL(child))
			children = lappend(children, child);
	}
	return children;
}

/* Its paths exist already, and each must be able to give two more columns. */
static bool
can_give_tids(PlannerInfo *root, RelOptInfo *table)
{
	List *paths = list_concat_copy(table->pathlist, table->partial_pathlist);
	List *children = snn_children_of(root, table);
	ListCell *cell;

	if (table->rtekind != RTE_RELATION)
		return false;
	foreach (cell, paths)
	{
		const Path *path = lfirst(cell);

		if (path->pathtarget != table->reltarget || path->pathtype == T_IndexOnlyScan ||
			(IsA(path, CustomPath) && !snn_is_search_path(path)))
			return false;
	}
	foreach (cell, children)
		if (!can_give_tids(root, lfirst(cell)))
			return false;
	return root->simple_rte_array[table->relid]->inh || snn_is_heap(root, table);
}

static Expr *
system_column(const RelOptInfo *table, AttrNumber number)
{
	return (Expr *) makeVar((int) table->relid, number,
							number == TableOidAttributeNumber ? OIDOID : TIDOID, -1, InvalidOid, 0);
}

/* A partition that is known to be empty may still be in an outer join of partitions. */
static void
add_column(PlannerInfo *root, RelOptInfo *table, AttrNumber number)
{
	ListCell *cell;

	add_column_to_pathtarget(table->reltarget, system_column(table, number), 0);
	if (!root->simple_rte_array[table->relid]->inh)
		return;
	foreach (cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == table->relid && root->simple_rel_array[link->child_relid])
			add_column(root, root->simple_rel_array[link->child_relid], number);
	}
}

/* Relation 0 stands for the query's output. */
static Expr *
pass_on(PlannerInfo *root, RelOptInfo *table, AttrNumber number)
{
	Relids *needed = &table->attr_needed[number - table->min_attr];

	if (bms_is_empty(*needed))
		add_column(root, table, number);
	*needed = bms_add_member(*needed, 0);
	return system_column(table, number);
}

void
snn_begin_join_notes(PlannerInfo *root, RelOptInfo *table)
{
	SnnJoinNotes *notes = palloc0(sizeof(SnnJoinNotes));

	notes->table = table;
	snn_keep_notes(root, SNN_JOIN_NOTES, notes);
	if (!can_give_tids(root, table))
		return;
	notes->tid_columns = list_make1(pass_on(root, table, SelfItemPointerAttributeNumber));
	if (root->simple_rte_array[table->relid]->inh)
		notes->tid_columns =
			lappend(notes->tid_columns, pass_on(root, table, TableOidAttributeNumber));
}

SnnJoinNotes *
snn_join_notes(const PlannerInfo *root)
{
	return snn_notes(root, SNN_JOIN_NOTES);
}
