/* Warns of an index that a query cannot use, once a connection and index.  Clients hide notices. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_opclass.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "tcop/pquery.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "index/base/compat.h"
#include "index/base/settings.h"
#include "index/columns/keys.h"
#include "index/planner/warnings.h"
#include "index/storage/outdated.h"

typedef struct Mismatch
{
	IndexOptInfo *index;
	int column;
	Oid operator_id;
	const char *class_name; /* that would serve it */
} Mismatch;

/* The OIDs of indexes. */
static List *warned_of_distance;
static List *warned_of_column;

static const char *
class_of_family(Oid method, Oid family)
{
	CatCList *classes = SearchSysCacheList1(CLAAMNAMENSP, ObjectIdGetDatum(method));
	const char *name = NULL;

	for (int i = 0; i < classes->n_members && !name; i++)
	{
		Form_pg_opclass each = (Form_pg_opclass) GETSTRUCT(&classes->members[i]->tuple);

		if (each->opcfamily == family)
			name = pstrdup(NameStr(each->opcname));
	}
	ReleaseSysCacheList(classes);
	return name;
}

static const char *
class_for_operator(Oid method, Oid operator_id)
{
	CatCList *members = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(operator_id));
	const char *name = NULL;

	for (int i = 0; i < members->n_members && !name; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amopmethod == method)
			name = class_of_family(method, member->amopfamily);
	}
	ReleaseSysCacheList(members);
	return name;
}

/* By any access method, and whether or not the planner can use it. */
static bool
has_index_for(const RelOptInfo *table, const OpExpr *distance, Node *operand)
{
	ListCell *cell;

	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		for (int column = 0; column < index->nkeycolumns; column++)
			if (match_index_to_operand(operand, column, index) &&
				OidIsValid(get_op_opfamily_sortfamily(distance->opno, index->opfamily[column])))
				return true;
	}
	return false;
}

static bool
find_mismatch(Node *expression, Mismatch *found)
{
	const OpExpr *distance = (OpExpr *) expression;
	ListCell *cell;

	if (!expression)
		return false;
	foreach (cell, is_opclause(expression) ? distance->args : NIL)
		if (match_index_to_operand(lfirst(cell), found->column, found->index) &&
			!has_index_for(found->index->rel, distance, lfirst(cell)))
		{
			found->operator_id = distance->opno;
			found->class_name = class_for_operator(found->index->relam, distance->opno);
			return found->class_name != NULL;
		}
	return expression_tree_walker(expression, find_mismatch, found);
}

static bool
is_news(List **warned, Oid index)
{
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	bool known = list_member_oid(*warned, index);

	*warned = list_append_unique_oid(*warned, index);
	MemoryContextSwitchTo(caller);
	return !known || (ActivePortal && ActivePortal->commandTag == CMDTAG_EXPLAIN);
}

void
snn_warn_of_other_distance(PlannerInfo *root, IndexOptInfo *index)
{
	if (!snn_settings.warn_other_distance || !root->query_pathkeys || root->tuple_fraction <= 0)
		return;

	Relation relation = index_open(index->indexoid, NoLock);
	Mismatch found = {index, snn_distance_column(relation)};

	index_close(relation, NoLock);
	if (find_mismatch(
			(Node *) snn_sorted_expressions(linitial(root->query_pathkeys), index->rel->relids),
			&found) &&
		is_news(&warned_of_distance, index->indexoid))
		ereport(WARNING,
				(errmsg("index \"%s\" cannot serve an order by %s", get_rel_name(index->indexoid),
						get_opname(found.operator_id)),
				 errdetail("Its operator class is %s, so the query measures every row.",
						   class_of_family(index->relam, index->opfamily[found.column])),
				 errhint("Create the index with the operator class %s.", found.class_name)));
}

void
snn_warn_of_outdated_column(const SnnIndex *index, int column)
{
	if (is_news(&warned_of_column, RelationGetRelid(index->relation)))
		snn_report_outdated(index, column, WARNING);
}
